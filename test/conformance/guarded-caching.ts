import { expect, it } from "vitest";
import { before, ok, serve } from "../support/server.js";
import { basic, bearer, init, instance, tokenOf, USERS } from "../support/users.js";

const FOR_CDNS = {
  "CDN-Cache-Control": "max-age=60",
  "Surrogate-Control": "max-age=60",
  "X-Accel-Expires": "60",
};
const offered = before((_req, res) => {
  res.setHeader("Cache-Control", "public, max-age=60, s-maxage=600, immutable");
  for (const [name, value] of Object.entries(FOR_CDNS)) res.setHeader(name, value);
});
const cachingOf = (response) =>
  ["Cache-Control", ...Object.keys(FOR_CDNS)].flatMap((name) => response.get(name) ?? []);

const PRIVATE = ["max-age=60, immutable, private"];
const PUBLIC = ["public, max-age=60, s-maxage=600, immutable", ...Object.values(FOR_CDNS)];

export function guardedCaching(framework) {
  const rule = (given) => (cansec) => cansec.authorizer({ routes: [given] });
  async function start(guardOf, cansec = instance()) {
    const server = await serve(framework, (app) => {
      app.get("/login", cansec.validate, ok);
      app.get("/", cansec.validate, guardOf(cansec), offered, ok);
      app.get("/early", offered, cansec.validate, guardOf(cansec), ok);
    });
    return { server, ann: bearer(tokenOf(await server.get("/login").set(basic("ann")))) };
  }

  it.each([
    ["a role", (cansec) => cansec.restrictToRoles("admin")],
    ["a login, in allOf", (cansec) => cansec.allOf(cansec.open, cansec.restrictToLoggedIn)],
    ["an allow rule", rule({ allow: "admin", path: "*" })],
    ["a row", rule(["GET", "*", true, "user.id === '1'"])],
  ])("keeps what needs %s from shared caches, and renews the token with it", async (_name, guardOf) => {
    const { server, ann } = await start(guardOf);
    for (const path of ["/", "/early"]) {
      const response = await server
        .get(path)
        .set(ann)
        .expect(200)
        .expect("X-CS-Auth", /^success/);
      expect(cachingOf(response)).toEqual(PRIVATE);
    }
  });

  it.each([
    ["open", (cansec) => cansec.open],
    ["exempt", (cansec) => cansec.unless({ path: "/" }, cansec.restrictToLoggedIn)],
    ["allowed to everyone", rule({ allow: "*", path: "*" })],
    ["under no row", rule(["GET", "/other", true, "true"])],
  ])("leaves what is %s public", async (_name, guardOf) => {
    const { server, ann } = await start(guardOf);
    for (const who of [{}, ann])
      expect(cachingOf(await server.get("/").set(who).expect(200))).toEqual(PUBLIC);
  });

  it.skipIf(framework.isFetch)(
    "keeps a refusal from shared caches, which would hand it to those who may pass",
    async () => {
      const { server } = await start((cansec) => cansec.restrictToRoles("admin"));
      expect(cachingOf(await server.get("/early").expect(401))).toEqual(PRIVATE);
      expect(cachingOf(await server.get("/early").set(basic("bob")).expect(403))).toEqual(PRIVATE);
    },
  );

  it("does so for another authenticator's user too, and where the app says nothing of caches", async () => {
    const cansec = init({ userFrom: () => USERS.ann });
    const server = await serve(framework, (app) => {
      app.get("/", cansec.restrictToRoles("admin"), offered, ok);
      app.get("/plain", cansec.restrictToRoles("admin"), ok);
    });
    expect(cachingOf(await server.get("/").expect(200))).toEqual(PRIVATE);
    expect(cachingOf(await server.get("/plain").expect(200))).toEqual(["private"]);
  });
}
