import { generateKeyPairSync } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Unavailable } from "../../src/core/errors.js";
import { init as initFastify } from "../../src/fastify.js";
import { init as initFetch } from "../../src/fetch.js";
import { init as initHono } from "../../src/hono.js";
import { init } from "../../src/index.js";
import { init as initKoa } from "../../src/koa.js";
import { MemoryStore } from "../../src/state/memory.js";
import { memoryDirectory } from "../support/databases.js";
import { advanceClock, basic, bearer, instance, KEY, USERS, validateAmong } from "../support/users.js";

const nodeRequest = (headers = {}, method = "GET") => ({
  method,
  url: "/",
  headers: Object.fromEntries(new Headers(headers)),
});
const fetchRequest = (headers = {}, method = "GET") => new Request("https://app.test/", { headers, method });

describe.each(Object.entries({ init, initKoa, initFastify, initHono, initFetch }))(
  "authenticate of %s",
  (_name, make) => {
    it.each([nodeRequest, fetchRequest])("takes a %o", async (request) => {
      const cansec = make({
        sessionKey: KEY,
        validate: validateAmong(USERS),
        tokenCookie: true,
        throttle: { attempts: 1 },
      });
      const { token } = await cansec.issueToken("ann");
      const ask = (headers, method = "GET", address = "10.0.0.1") =>
        cansec.authenticate(request(headers, method), { address });
      const statusOf = async (...args) => (await ask(...args)).refusal?.status;
      expect(await ask({})).toStrictEqual({});
      expect(await ask(bearer(token))).toStrictEqual({ user: USERS.ann, method: "token" });
      expect(await ask(basic("bob"))).toStrictEqual({ user: USERS.bob, method: "credentials" });
      const crossSite = { Cookie: `cansec=${token}`, "Sec-Fetch-Site": "cross-site" };
      expect([
        await statusOf(crossSite),
        await statusOf(crossSite, "POST"),
        await statusOf({ ...crossSite, Upgrade: "websocket" }),
      ]).toEqual([undefined, 403, 403]);
      const wrong = basic("bob", "wrong");
      expect([
        await statusOf(wrong),
        await statusOf(wrong),
        await statusOf(wrong, "GET", "10.0.0.2"),
      ]).toEqual([401, 429, 401]);
    });
  },
);

it("asks again each time, refuses with 503 what is unavailable, and rejects with the app's error", async () => {
  const validate = vi.fn((_username, _password) => USERS.ann);
  const cansec = instance({ validate });
  const request = nodeRequest(bearer((await cansec.issueToken("ann")).token));
  await cansec.authenticate(request);
  expect(cansec.getUser(request)).toBe(USERS.ann);
  validate.mockRejectedValueOnce(new Unavailable("down")).mockRejectedValueOnce(new Error("boom"));
  expect((await cansec.authenticate(request)).refusal.status).toBe(503);
  await expect(cansec.authenticate(request)).rejects.toThrow("boom");
  await cansec.revokeUser("ann");
  expect([(await cansec.authenticate(request)).refusal.reason, cansec.getUser(request)]).toEqual([
    "login-ended",
    undefined,
  ]);
});

it("works on a directory's accounts", async () => {
  const directory = await memoryDirectory();
  await directory.createAccount("ann", "a password", ["admin"]);
  const cansec = init({ sessionKey: KEY, directory, roles: { admin: ["editor"] } });
  const request = nodeRequest(bearer((await cansec.issueToken("ann")).token));
  expect(cansec.hasRole((await cansec.authenticate(request)).user, "editor")).toBe(true);
  await directory.disableAccount("ann");
  expect((await cansec.authenticate(request)).refusal.status).toBe(401);
  await expect(cansec.issueToken("ann")).rejects.toMatchObject({ code: "CANSEC_NO_ACCOUNT" });
});

it.each([
  [["admin"], "editor", true],
  [["editor"], "admin", false],
  [["admin@orgs/1"], "editor@orgs/1/teams/2", true],
  [["admin@orgs/1"], "editor@orgs/12", false],
  [["admin@orgs/1"], "admin", false],
  [["admin@orgs/1"], "admin@orgs/:org", false],
  [["admin"], "", false],
  [["undefined"], undefined, false],
  [undefined, "admin", false],
])("says of the roles %j and %j that hasRole is %s", (roles, role, expected) => {
  expect(init({ roles: { admin: ["editor"] } }).hasRole(roles && { roles }, role)).toBe(expected);
});

it.each([
  [/takes a Node request/, () => instance().authenticate("Bearer x")],
  [/takes a Node request/, () => instance().authenticate({})],
  [/username given to issueToken/, () => instance().issueToken(USERS.ann)],
  [/username given to issueToken/, () => instance().issueToken("")],
  [/got neither/, () => init().issueToken("ann")],
  [
    /to sign with/,
    () =>
      instance({ sessionKey: undefined, publicKey: generateKeyPairSync("ed25519").publicKey }).issueToken(
        "ann",
      ),
  ],
  [/use issueToken/, () => instance().signIn("ann")],
  [/no response/, () => instance().signIn(nodeRequest(), { headersSent: true }, "ann")],
  [/has found a login/, async () => instance().watchLogin(nodeRequest(), () => {})],
  [/tokenCookie.samesite/, async () => instance({ tokenCookie: { samesite: "strict" } })],
  [/tokenCookie.path/, async () => instance({ tokenCookie: { path: "/; Domain=x" } })],
  [/unless it is secure/, async () => instance({ tokenCookie: { sameSite: "none", secure: false } })],
  [/allowStaleToken\(\) needs/, async () => instance().allowStaleToken({})],
])("says %s", async (message, call) => {
  await expect(call()).rejects.toMatchObject({
    code: "CANSEC_BAD_OPTION",
    message: expect.stringMatching(message),
  });
});

describe("watchLogin", () => {
  async function watch(options = {}, seconds = 0.01) {
    const users = structuredClone(USERS);
    const shared = { state: { [Symbol.for("cansec.store")]: new MemoryStore() }, ...options };
    const [cansec, otherServer] = [instance(shared, users), instance(shared, users)];
    const headers = bearer((await cansec.issueToken("ann")).token);
    const [request, onEnd] = [nodeRequest(headers), vi.fn()];
    await cansec.authenticate(request);
    const stop = cansec.watchLogin(request, onEnd, { seconds });
    onTestFinished(stop);
    return { cansec, otherServer, users, headers, request, onEnd, stop };
  }

  it.each([
    [
      "a logout on another server",
      "login-ended",
      ({ otherServer, headers }) => otherServer.clear(nodeRequest(headers)),
    ],
    ["revokeUser on another server", "login-ended", ({ otherServer }) => otherServer.revokeUser("ann")],
    ["a deleted user", "unknown-user", ({ users }) => delete users.ann],
    ["a name with a new owner", "login-ended", ({ users }) => Object.assign(users, { ann: { id: "9" } })],
    ["maxSessionAge", "login-ended", () => advanceClock(3600)],
    ["an error", "error", ({ users }) => Object.assign(users, { ann: new Error("boom") })],
  ])("tells once of %s", async (_name, reason, act) => {
    const watched = await watch({ maxSessionAge: 60 });
    await act(watched);
    await vi.waitUntil(() => watched.onEnd.mock.calls.length > 0);
    await sleep(40);
    expect(watched.onEnd.mock.calls).toEqual([[expect.objectContaining({ reason })]]);
    expect(watched.cansec.getUser(watched.request)).toBeUndefined();
  });

  it("tells of a logout on this server without waiting for its next check", async () => {
    const { cansec, headers, onEnd } = await watch({}, 3600);
    await cansec.clear(nodeRequest(headers));
    await vi.waitFor(() => expect(onEnd).toHaveBeenCalledOnce());
  });

  it("keeps the user up to date, outlasts the token and another device's logout, and can be stopped", async () => {
    const { cansec, users, request, onEnd, stop } = await watch();
    await cansec.clear(nodeRequest(bearer((await cansec.issueToken("ann")).token)));
    advanceClock(1000);
    users.ann = { id: "1", roles: [] };
    await vi.waitFor(() => expect(cansec.getUser(request)).toBe(users.ann));
    stop();
    await cansec.revokeUser("ann");
    await sleep(40);
    expect(onEnd).not.toHaveBeenCalled();
  });
});
