import jwt from "jsonwebtoken";
import { expect, it } from "vitest";
import { memoryDirectory } from "../support/databases.js";
import { ok, serve } from "../support/server.js";
import { loginSite } from "../support/site.js";
import { basic, bearer, instance, KEY, now, USERS } from "../support/users.js";

const PROVIDER = {
  issuer: "https://id.test",
  audience: "api",
  secret: "a provider's secret, of 32 bytes or more",
  user: () => USERS.ann,
};
const FROM_PROVIDER = { iss: PROVIDER.issuer, aud: PROVIDER.audience };

const sign = (claims = {}, header = {}, key = KEY) =>
  bearer(jwt.sign({ sub: "ann", exp: now() + 60, ...claims }, key, { header }));

export function tokenFaults(framework) {
  async function start(options) {
    const cansec = instance(options);
    const server = await serve(framework, (app) =>
      app.get("/", cansec.validate, cansec.restrictToLoggedIn, ok),
    );
    return (headers = {}) => server.get("/").set(headers);
  }

  it.each([
    ["JWT", 200],
    ["application/at+JWT", 200],
    [undefined, 200],
    ["logout+jwt", 401],
    ["application/SecEvent+JWT", 401],
    ["reset+jwt", 401],
  ])("answers the typ %s with %i", async (typ, status) => {
    await (await start())(sign({}, { typ })).expect(status);
  });

  it.each(["iss", "aud"])(
    "refuses another signer's %s that it has nothing to compare with",
    async (claim) => {
      await (await start())(sign({ [claim]: "billing" })).expect(401);
    },
  );

  it.each([
    ["ours", {}, KEY],
    ["a provider's", FROM_PROVIDER, PROVIDER.secret],
  ])("refuses a token that is bound to a key, when it is %s", async (_whose, claims, key) => {
    const get = await start({ trustedIssuers: [PROVIDER] });
    await get(sign(claims, {}, key)).expect(200);
    for (const cnf of [{ jkt: "a thumbprint" }, { "x5t#S256": "a thumbprint" }])
      await get(sign({ ...claims, cnf }, {}, key)).expect(401, "invalidtoken");
  });

  it("refuses a disabled account by our token, by a provider's and by userFrom", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount(USERS.ann.id, "plum kettle orbit");
    const get = await start({ directory, trustedIssuers: [PROVIDER] });
    const getForeign = await start({ directory, userFrom: () => USERS.ann });
    async function expectAll(status) {
      await get(sign()).expect(status);
      await get(sign(FROM_PROVIDER, {}, PROVIDER.secret)).expect(status);
      await getForeign().expect(status);
    }
    await expectAll(200);
    await directory.disableAccount(USERS.ann.id);
    await expectAll(401);
  });

  it("tells the app what is wrong with a token, and the client only that it is", async () => {
    const details = [];
    const own = { iss: "api", aud: "web" };
    const get = await start({
      issuer: "api",
      audience: "web",
      onDecision: ({ detail }) => details.push(detail),
    });
    const faults = [
      [sign({ ...own, exp: now() - 1 }), /expired/],
      [sign({ ...own, nbf: now() + 60 }), /not valid yet/],
      [sign(own, {}, "another key"), /signature/],
      [sign({ ...own, aud: "other" }), /audience/],
      [sign({ ...own, iss: "api/" }), /issuer/],
      [sign({ ...own, "cs-realm": "staff" }), /realm/],
      [sign({ ...own, iat: Date.now(), exp: Date.now() + 60_000 }), /not in seconds/],
      [sign({ ...own, sub: undefined }), /"sub"/],
      [bearer("a.b"), /malformed/],
      [bearer("a b"), /malformed/],
    ];
    for (const [token] of faults)
      await get(token).expect(401, "invalidtoken").expect("WWW-Authenticate", 'Bearer error="invalid_token"');
    expect(details).toEqual(faults.map(([, detail]) => expect.stringMatching(detail)));
    await get().expect(401).expect("WWW-Authenticate", "Bearer");
  });

  it.each([
    ['Bearer realm="api"', 'Bearer realm="api", error="invalid_token"'],
    ['Basic realm="a, Bearer b", Bearer', 'Basic realm="a, Bearer b", Bearer error="invalid_token"'],
    ['Basic realm="a, Bearer b"', 'Basic realm="a, Bearer b"'],
  ])("adds the error to the challenge %s where it belongs", async (challenge, sent) => {
    await (await start({ challenge }))(bearer("x")).expect("WWW-Authenticate", sent);
  });

  it("passes a gateway's Basic header over with basic: false", async () => {
    const browser = (await loginSite(framework, instance({ basic: false }))).browser();
    await browser.get("/me").set(basic("ann")).expect(401);
    await browser
      .post("/login")
      .set(basic("gateway", "x"))
      .send({ username: "bob", password: "pw" })
      .expect(200);
    await browser.get("/me").set(basic("gateway", "x")).expect(200, /bob/);
  });
}
