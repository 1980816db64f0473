import { Hono } from "hono";
import { expect, it } from "vitest";
import { accounts } from "../../src/accounts/index.js";
import { init } from "../../src/hono.js";
import { memoryDirectory } from "../support/databases.js";
import { ok } from "../support/server.js";
import { basic, bearer, captureWarnings, KEY } from "../support/users.js";
import { ANN, BASE_URL, codeOf, OTHER, serveAccounts } from "./support.js";

async function listening(options = {}, routes = undefined) {
  const events = [];
  const onDecision = (event) => events.push(event);
  const app = await serveAccounts({ options: { onDecision, tokenCookie: true, ...options }, routes });
  const heard = () => events.splice(0).map(({ check, status, reason }) => `${check} ${status} ${reason}`);
  return { ...app, events, heard };
}

it("tells onDecision of each guess, by the API, a page or Basic, with the address and nothing that was typed", async () => {
  const { post, server, events, heard } = await listening({ throttle: { attempts: 3 } });
  const guess = { email: ANN, password: OTHER };
  await post("login", guess).expect(401);
  await server.post("/account/login").type("form").send(guess).expect(401);
  await server.get("/account/api/me").set(basic(ANN, OTHER)).expect(401);
  await post("login", guess).expect(429);
  expect(events.map(({ address }) => address)).toEqual(Array(4).fill("127.0.0.1"));
  expect(JSON.stringify(events)).not.toMatch(new RegExp(`${ANN}|${OTHER}`));
  expect(heard()).toEqual([
    "login 401 wrong-credentials",
    "login 401 wrong-credentials",
    "validate 401 wrong-credentials",
    "login 429 throttled",
  ]);
});

it("tells it of a login, of a wrong code, and of a wrong password from someone who is logged in", async () => {
  const { post, logIn, addTotp, events, heard } = await listening();
  const { token } = await logIn();
  expect(events).toMatchObject([{ check: "login", allowed: true, userId: ANN }]);
  heard();
  await post("totp", { password: OTHER }, token).expect(403);
  const { secret } = await addTotp(token);
  const { challenge } = await logIn();
  await post("login/code", { challenge, code: codeOf(secret, 5) }).expect(401);
  await post("login/code", { challenge, code: codeOf(secret, 1) }).expect(200);
  expect(heard()).toEqual([
    "login 403 wrong-credentials",
    "login 401 second-factor-required",
    "login 401 wrong-credentials",
    "login 200 authenticated",
  ]);
});

it.each([
  [{ allow: "staff", path: "/ruled" }],
  [{ allow: "authenticated", path: "/ruled" }],
  [{ allow: "*", path: "/ruled", when: "hasRole('staff')" }],
  [["GET", "/ruled", true, "true"]],
])("answers 403 by the rule %j to a user who owes a second factor", async (rule) => {
  const { server, logIn, heard } = await listening({ secondFactorRoles: "staff" }, (app, cansec) =>
    app.get("/ruled", cansec.validate, cansec.authorizer({ routes: [rule] }), ok),
  );
  await server.get("/ruled").expect(401);
  await server
    .get("/ruled")
    .set(bearer((await logIn()).token))
    .expect(403);
  expect(heard().at(-1)).toBe("authorizer 403 second-factor-required");
});

it("warns when a framework leaves the mount point in the path, and the option is missing", async () => {
  const cansec = init({ sessionKey: KEY, directory: await memoryDirectory(), tokenCookie: true });
  const mounted = (more) =>
    new Hono().use("/account/*", accounts(cansec, { baseUrl: BASE_URL, send() {}, ...more }));
  const warnings = captureWarnings();
  expect((await mounted({ path: "/account" }).request("/account/login")).status).toBe(200);
  expect((await mounted().request("/account/other")).status).toBe(404);
  expect(warnings).toEqual([]);
  expect((await mounted().request("/account/login")).status).toBe(404);
  expect(warnings).toEqual([expect.stringContaining('Give it the option path: "/account"')]);
});
