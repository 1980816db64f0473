import { createSecretKey, generateKeyPairSync } from "node:crypto";
import { createRequire } from "node:module";
import fc from "fast-check";
import jwt from "jsonwebtoken";
import { describe, expect, it } from "vitest";
import server from "../../src/compat/mercutio/express.js";
import mercutio from "../../src/compat/mercutio/index.js";
import { ok, reply, serve } from "../support/server.js";
import { captureWarnings, expectStatuses, frameworks } from "./support.js";

const SECRET = "short";
const unsigned = (payload) => jwt.sign(payload, null, { algorithm: "none" });
const holding = (...roles) => ({ Authorization: jwt.sign({ roles }, SECRET) });

describe("a role set", () => {
  it("holds in its scope and below, in its own name only", () => {
    const set = mercutio("cook@inns/1");
    const asked = [
      "cook@inns/1",
      "cook@inns/1/bar/2",
      "cook@inns",
      "cook@inns/12",
      "guest@inns/1",
      "cook@inns/1/../2",
    ];
    expect(asked.filter((role) => set.is(role))).toEqual(asked.slice(0, 2));
    expect(["inns/1/bar", "inns", "inns/1/.."].map((scope) => set.in(scope))).toEqual([true, false, false]);
  });

  it("is made from arguments, a list, objects or another set", () => {
    const objects = [
      { role: "cook", scope: "inns/1" },
      { role: "guest", scope: "2" },
    ];
    const strings = ["cook@inns/1", "guest@2"];
    for (const args of [strings, [strings], objects, [mercutio(strings)]])
      expect(mercutio(...args).toArray()).toEqual(objects);
  });

  it("does not hold all of no roles", () => {
    expect(mercutio("*@/").isAll([])).toBe(false);
  });

  it("is made from a token with one warning, but not on the server's entry", () => {
    const warnings = captureWarnings();
    const token = unsigned({ roles: ["cook@inns"] });
    expect([mercutio(token).is("cook@inns/1"), mercutio([token]).length]).toEqual([true, 1]);
    expect(warnings).toEqual([expect.stringContaining("does not verify")]);
    expect(() => mercutio(unsigned({}))).toThrow(/must hold a list named "roles"/);
    expect(() => server(token)).toThrow(/would not be verified/);
  });

  it.each([
    [[]],
    [[undefined]],
    [["cook"]],
    [["cook@"]],
    [["@inns"]],
    [["a@b@c"]],
    [[{ role: "cook" }]],
    [[{ role: "cook", scope: 1 }]],
  ])("is not made from %j", (args) =>
    expect(() => mercutio(...args)).toThrow(/needs roles|a role must be|a scope must be/),
  );

  it("answers as mercutio 1.0.0 does", () => {
    const original = createRequire(import.meta.url)("mercutio");
    const name = fc.constantFrom("x", "y", "*");
    const scope = fc
      .array(fc.constantFrom("a", "b", "ab", ""), { maxLength: 3 })
      .map((parts) => parts.join("/") || "/");
    const role = fc.tuple(name, scope).map((parts) => parts.join("@"));
    const answers = (set, wanted, place, named) => [
      [
        set.length,
        set.is(wanted[0]),
        set.in(place),
        set.isAny(wanted),
        set.isAll(...wanted),
        set.all.map((one) => `${one.role}@${one.scope}`),
      ],
      [set.whereIs(wanted[0]), set.whereIn(place), set.whereRoleIs(named), set.rationalize()].map((subset) =>
        subset.toArray(),
      ),
    ];
    const property = fc.property(
      fc.array(role),
      fc.array(role, { minLength: 1, maxLength: 3 }),
      scope,
      name,
      (held, ...asked) => {
        expect(answers(mercutio(held), ...asked)).toEqual(answers(original(held), ...asked));
      },
    );
    fc.assert(property, { numRuns: 300 });
  });
});

describe.each(frameworks)("mercutio/express on $name", (framework) => {
  const whoAmI = reply(({ identity }) => [
    identity.authenticated,
    identity.user?.sub ?? null,
    identity.roles.is("cook@inns/1"),
  ]);
  const KNOWN = [true, "ann", true];
  const ANONYMOUS = [false, null, false];
  const claims = { sub: "ann", roles: ["cook@inns"] };
  const identifying = (...args) => serve(framework, (app) => app.use(server.identity(...args), whoAmI));
  const guarding = (build) =>
    serve(framework, (app) => {
      build(app.use(server.identity(SECRET)));
      app.use((error, _req, res, _next) => {
        const status = { UnauthenticatedError: 401, InsufficientPermissionsError: 403 }[error.name];
        res.status(error.status ?? status ?? 500).end(error.message);
      });
    });

  it("identifies by the cookie, or else the header", async () => {
    const client = await identifying(SECRET);
    const token = jwt.sign(claims, SECRET, { algorithm: "HS512" });
    await client.get("/").set("Authorization", token).expect(KNOWN);
    await client
      .get("/")
      .set({ Cookie: `a=%; Authorization="${token}"; Authorization=x`, Authorization: "x" })
      .expect(KNOWN);
    await client.get("/").expect(ANONYMOUS);
    for (const bad of [
      unsigned(claims),
      jwt.sign(claims, "other"),
      jwt.sign(claims, SECRET, { expiresIn: -1 }),
      "x",
    ])
      await client.get("/").set("Authorization", bad).expect(ANONYMOUS);
  });

  it("verifies with a public key, which cannot serve as a shared secret", async () => {
    const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const pem = publicKey.export({ type: "spki", format: "pem" });
    const client = await identifying(pem);
    await client
      .get("/")
      .set("Authorization", jwt.sign(claims, privateKey, { algorithm: "ES256" }))
      .expect(KNOWN);
    const forged = jwt.sign(claims, createSecretKey(Buffer.from(pem)));
    await client.get("/").set("Authorization", forged).expect(ANONYMOUS);
  });

  it.each([[[]], [[""]], [[{ roleResolver: (user) => user.roles }]]])(
    "accepts no token with the arguments %j, and warns",
    async (args) => {
      const warnings = captureWarnings();
      await (await identifying(...args)).get("/").set("Authorization", unsigned(claims)).expect(ANONYMOUS);
      expect(warnings).toEqual([expect.stringContaining("has no secret")]);
    },
  );

  it("takes the app's resolvers, and fails a request whose roles cannot be read", async () => {
    const client = await identifying(SECRET, {
      tokenResolver: (req) => req.cookies.pass.token,
      roleResolver: (user) => user.jobs,
    });
    const pass = (jobs) =>
      `pass=${encodeURIComponent(`j:${JSON.stringify({ token: jwt.sign({ sub: "ann", jobs }, SECRET) })}`)}`;
    await client
      .get("/")
      .set("Cookie", pass(["cook@/"]))
      .expect(KNOWN);
    await client
      .get("/")
      .set("Cookie", pass(["cook"]))
      .expect(500, /a role must be/);
    await client
      .get("/")
      .set("Cookie", pass([unsigned(claims)]))
      .expect(500, /would not be verified/);
  });

  it("requires a login, a fixed role or a computed one", async () => {
    const client = await guarding((app) =>
      app
        .get("/in", server.require(), ok)
        .get("/fixed", server.require("host@inns"), ok)
        .get(
          "/inns/:id/:file",
          server.require((req) => `cook@inns/${req.params.id}`),
          ok,
        ),
    );
    await client.get("/in").expect(401, "Role was required, but user was not logged in.");
    await client
      .get("/fixed")
      .set(holding())
      .expect(403, "Insufficient permissions. host@inns was required.");
    await expectStatuses(client, { "/in": 200, "/fixed": 200 }, holding("cook@a", "host@/"));
    const wanted = {
      "/inns/1/a": 200,
      "/inns/1/a%2Fb": 200,
      "/inns/2/a": 403,
      "/inns/1%2F2/a": 403,
      "/inns/1%2f..%2f2/a": 403,
      "/inns/%2F1/a": 403,
    };
    await expectStatuses(client, wanted, holding("cook@inns/1"));
  });

  it("requires every argument, and refuses when a resolver gives nothing", async () => {
    const client = await guarding((app) =>
      app
        .get(
          "/both",
          server.require("cook@a", async () => "host@a"),
          ok,
        )
        .get(
          "/nothing",
          server.require(() => {}),
          ok,
        )
        .get(
          "/none",
          server.require(() => []),
          ok,
        ),
    );
    await expectStatuses(client, { "/both": 403 }, holding("cook@a"));
    await expectStatuses(client, { "/both": 200, "/nothing": 403, "/none": 403 }, holding("*@/"));
  });

  it("says so when identity() has not run", async () => {
    const client = await serve(framework, (app) => app.use(server.require(), ok));
    await client.get("/").expect(500, /needs mercutio.identity\(\)/);
  });
});

it("throws at start-up for a role or a secret that cannot be used", () => {
  expect(() => server.require(undefined)).toThrow(/a role must be/);
  expect(() => server.require([])).toThrow(/empty list/);
  expect(() => server.identity(7)).toThrow(/secret of identity\(\) must be/);
  expect(() => server.identity("-----BEGIN PUBLIC KEY-----")).toThrow(/looks like PEM/);
});
