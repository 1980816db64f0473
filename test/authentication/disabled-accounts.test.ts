import { describe, expect, it, onTestFinished, vi } from "vitest";
import { ANN, PASSWORD, refusedAs, serveAccounts } from "../accounts/support.js";
import { appOn, EXPRESS, soon } from "../directory/support.js";
import { DATABASES, memoryDirectory } from "../support/databases.js";
import { ok, reply, serve } from "../support/server.js";
import { loginSite } from "../support/site.js";
import { basic, bearer, instance, now, tokenOf } from "../support/users.js";
import { authenticate, forge } from "./support.js";

const [issuer, secret] = ["https://id.test", "a provider's secret, of 32 bytes or more"];
const trustedIssuers = [{ issuer, audience: "api", secret, user: ({ sub }) => ({ id: sub }) }];
const fromProvider = (sub, claims = {}) =>
  bearer(forge({ iss: issuer, aud: "api", sub, exp: now() + 600, ...claims }, undefined, secret));
const requestWith = ({ Authorization }) => new Request("http://app.test/", { headers: { Authorization } });

/** The app's own `validate` gives ann the id "1", under which the directory has an account. */
async function withAccount() {
  const directory = await memoryDirectory();
  await directory.createAccount("1", PASSWORD, "staff");
  return directory;
}

for (const { name, skip, create } of DATABASES) {
  describe.skipIf(skip)(`on ${name}`, () => {
    it("refuses a provider's token for a disabled account, and admits a user with no account", async () => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      await one.createAccount("ann", PASSWORD, "staff");
      await one.assign("bob", "staff");
      const statusOn = async (directory) => {
        const site = await appOn(directory, { trustedIssuers }, (app, cansec) => app.use(cansec.validate));
        return async (...token) => (await site.get("/staff").set(fromProvider(...token))).status;
      };
      const [here, there] = [await statusOn(one), await statusOn(other)];
      expect([await here("ann"), await there("ann")]).toEqual([200, 200]);
      await one.disableAccount("ann");
      expect([await here("ann"), await here("ann", { amr: ["mfa"] }), await here("bob")]).toEqual([
        401, 401, 200,
      ]);
      await soon(() => there("ann"), 401);
      expect(await (await statusOn(await place.open()))("ann")).toBe(401);
      await one.enableAccount("ann");
      expect(await here("ann")).toBe(200);
    });
  });
}

describe("a user that the app's validate gives, whose account is disabled", () => {
  it("has no token or session, and a password that is answered as a wrong one", async () => {
    const directory = await withAccount();
    const site = await loginSite(EXPRESS, instance({ directory }));
    const browser = site.browser();
    const token = tokenOf(await browser.get("/me").set(basic("ann")).expect(200));
    await directory.disableAccount("1");
    await site.get("/me").set(bearer(token)).expect(401);
    await browser.get("/me").expect(401);
    for (const password of ["pw", "wrong"]) {
      await site
        .get("/me")
        .set(basic("ann", password))
        .expect(401, "unauthenticated")
        .expect("X-CS-Auth", "error invalidpass");
      await site.post("/login").send({ username: "ann", password }).expect(401, "unauthenticated");
    }
    await site.get("/me").set(basic("bob")).expect(200);
  });

  it("gets no login from issueToken or signIn", async () => {
    const directory = await withAccount();
    const cansec = instance({ directory });
    const signIn = (req, res) =>
      cansec.signIn(req, res, "ann").then(
        () => res.json("in"),
        ({ code }) => res.json(code),
      );
    const site = await serve(EXPRESS, (app) => app.post("/", signIn));
    await site.post("/").expect('"in"');
    await directory.disableAccount("1");
    expect((await site.post("/").expect('"CANSEC_NO_ACCOUNT"')).headers["x-cs-auth"]).toBeUndefined();
    for (const secondFactor of [false, true])
      await expect(cansec.issueToken("ann", { secondFactor })).rejects.toMatchObject({
        code: "CANSEC_NO_ACCOUNT",
      });
  });

  it("cannot use an API key or the account's own login", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount(ANN, PASSWORD);
    const { logIn, newKey, post } = await serveAccounts({ directory });
    const { key } = await newKey((await logIn()).token);
    const cansec = instance({ directory }, { [ANN]: { id: ANN } });
    expect(await cansec.authenticate(requestWith(bearer(key)))).toMatchObject({ user: { id: ANN } });
    // Disabling removes the keys too, but an import may bring both.
    const data = await directory.export();
    data.accounts[0].disabled = true;
    await directory.import(data, { replace: true });
    expect((await cansec.authenticate(requestWith(bearer(key)))).refusal).toMatchObject({
      status: 401,
      detail: expect.stringContaining("disabled"),
    });
    await post("login", { email: ANN, password: PASSWORD })
      .expect(401)
      .expect(refusedAs("wrong-credentials"));
  });
});

it.each([
  ["a password", basic("ann")],
  ["a provider's token", fromProvider("1")],
])("ends a watched connection that came by %s", async (_way, headers) => {
  const directory = await withAccount();
  const cansec = instance({ directory, trustedIssuers });
  const [request, onEnd] = [requestWith(headers), vi.fn()];
  await cansec.authenticate(request);
  onTestFinished(cansec.watchLogin(request, onEnd, { seconds: 0.01 }));
  await directory.disableAccount("1");
  await vi.waitFor(() => expect(onEnd).toHaveBeenCalledWith(expect.objectContaining({ status: 401 })));
  expect((await cansec.authenticate(requestWith(headers))).refusal.status).toBe(401);
});

it("makes a disabled user anonymous, whether userFrom or the app's middleware gave them", async () => {
  const directory = await withAccount();
  const site = await appOn(directory, {}, (app, cansec) => {
    const putUser = (req, _res, next) => {
      req["X-CS-Auth"] = { id: "1" };
      next();
    };
    app.get("/own", putUser, cansec.restrictToRoles("staff"), ok);
    app.get(
      "/who",
      cansec.validate,
      reply((req) => ({ user: cansec.getUser(req) })),
    );
    app.get("/direct", async (req, res) => res.json(await cansec.authenticate(req)));
  });
  const answers = async () => [
    ...(await Promise.all(["/me", "/staff", "/own", "/public"].map((path) => site.status(path, "1")))),
    ...(await Promise.all(
      ["/who", "/direct"].map(async (path) => (await site.ask(path, "1")).body.user?.id),
    )),
  ];
  expect(await answers()).toEqual([200, 200, 200, 200, "1", "1"]);
  await directory.disableAccount("1");
  expect(await answers()).toEqual([401, 401, 401, 200, undefined, undefined]);
});

it("knows from memory, with no wait for the database", async () => {
  const directory = await withAccount();
  const cansec = instance({ directory, validate: () => ({ id: "1" }) });
  const { token } = await cansec.issueToken("ann");
  await directory.disableAccount("1");
  expect(await authenticate(cansec, bearer(token))).toMatchObject({ status: 401, isAtOnce: true });
});
