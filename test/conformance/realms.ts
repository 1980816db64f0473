import { expect, it } from "vitest";
import { MemoryStore } from "../../src/state/memory.js";
import { before, ok, reply, serve } from "../support/server.js";
import { basic, bearer, captureWarnings, init, instance, KEY, now, tokenOf } from "../support/users.js";

const OTHER_KEY = "another key, of thirty-two bytes";
// One name and one id in both, so that only the realm tells them apart.
const CUSTOMERS = { root: { id: "1", name: "customer", roles: ["admin"] } };
const STAFF = { root: { id: "1", name: "staff", roles: ["admin"] } };

const DIFFERENCES = [
  ["realm", { realm: "shop" }, { realm: "staff" }],
  ["realm, which one lacks", {}, { realm: "staff" }],
  ["issuer and key", { issuer: "shop" }, { issuer: "staff", sessionKey: OTHER_KEY }],
  ["issuer, which one lacks", { issuer: "shop" }, {}],
  ["audience", { audience: "shop" }, { audience: ["staff", "desk"] }],
  ["audience, which one lacks", { audience: "shop" }, {}],
];

export function realms(framework) {
  async function start(shopOptions, staffOptions, routes = () => {}) {
    const [shop, staff] = [instance(shopOptions, CUSTOMERS), instance(staffOptions, STAFF)];
    const build = (app) => {
      for (const [name, cansec] of Object.entries({ shop, staff })) {
        const who = reply((req) => cansec.getUser(req).name);
        app.get(`/${name}`, cansec.validate, cansec.restrictToRoles("admin"), who);
        app.post(`/${name}/logout`, (req, res, _next) => void cansec.clear(req, res).then(() => res.end()));
      }
      app.get(
        "/plant",
        reply((req) => void Object.assign(req.session, JSON.parse(req.headers["x-data"]))),
      );
      routes(app, shop, staff);
    };
    const server = await serve(framework, build, { session: true });
    return { shop, staff, server, browser: server.browser() };
  }

  it.each(DIFFERENCES)("shares no login between instances that differ in %s", async (_name, one, other) => {
    const warnings = captureWarnings();
    const { server, browser } = await start(one, other);
    const token = tokenOf(await browser.get("/shop").set(basic("root")).expect('"customer"'));
    await browser.get("/staff").expect(401);
    await server.get("/staff").set(bearer(token)).expect(401);
    await browser.get("/staff").set(basic("root", "wrong")).expect(401);
    await browser.post("/staff/logout").set(bearer(token)).expect(200);
    await browser.get("/shop").expect('"customer"');

    await browser.get("/staff").set(basic("root")).expect('"staff"');
    await browser.get("/shop").expect('"customer"');
    await browser.post("/shop/logout");
    await browser.get("/shop").expect(401);
    await browser.get("/staff").expect('"staff"');
    expect(warnings).toEqual([]);
  });

  it.each(DIFFERENCES)("shares no user between instances that differ in %s", async (_name, one, other) => {
    const { server } = await start(one, other, (app, shop, staff) => {
      const rule = (condition) => staff.authorizer({ routes: [["GET", "*", condition]] });
      const fromRequest = init({ ...other, userFrom: (req) => (req.state ?? req).user });
      app.get("/guard", shop.validate, staff.restrictToRoles("admin"), ok);
      app.get("/part", shop.validate, shop.anyOf(staff.restrictToRoles("admin")), ok);
      app.get("/from", shop.validate, fromRequest.restrictToLoggedIn, ok);
      app.get("/rule", shop.validate, rule("user || req.user || req.state?.user || req['X-CS-Auth']"), ok);
      app.get(
        "/either",
        shop.validate,
        staff.anyOf(staff.restrictToLoggedIn, shop.restrictToLoggedIn),
        reply((req) => [shop.getUser(req)?.name, staff.getUser(req), staff.getAuthMethod(req)]),
      );
    });
    for (const path of ["/guard", "/part", "/from"]) await server.get(path).set(basic("root")).expect(401);
    await server.get("/rule").set(basic("root")).expect(403);
    await server.get("/either").set(basic("root")).expect(["customer", null, null]);
  });

  it("gives each guard its own realm's user where both have found one", async () => {
    const { server } = await start({ realm: "shop" }, { realm: "staff" }, (app, shop, staff) => {
      const names = reply((req) =>
        [shop.getUser(req), staff.getUser(req), req["X-CS-Auth"]].map(({ name }) => name),
      );
      const isCustomer = shop.restrictTo((user) => user.name === "customer");
      app.get("/both", shop.validate, staff.validate, isCustomer, names);
    });
    await server.get("/both").set(basic("root")).expect(["customer", "staff", "customer"]);
  });

  it("believes a user that the app puts on the request", async () => {
    const put = before((req) => Object.assign(req, { "X-CS-Auth": { roles: ["boss"] } }));
    const { server } = await start({ realm: "shop" }, { realm: "staff" }, (app, shop, staff) =>
      app.get("/own", shop.validate, put, staff.restrictToRoles("boss"), ok),
    );
    await server.get("/own").expect(200);
    await server.get("/own").set(basic("root")).expect(200);
  });

  it.each([
    ["two keys", KEY, OTHER_KEY],
    ["a key and none", KEY, null],
    ["no key and one", null, OTHER_KEY],
  ])("shares no login between instances that differ only in having %s", async (_name, one, other) => {
    const { server, browser } = await start(
      { sessionKey: one },
      { sessionKey: other },
      (app, shop, staff) => {
        app.get("/guard", shop.validate, staff.restrictToRoles("admin"), ok);
        app.get(
          "/cart",
          reply((req) => req.session.cart),
        );
      },
    );
    await server.get("/guard").set(basic("root")).expect(401);
    await browser.get("/shop").set(basic("root")).expect(200);
    await browser.get("/plant").set("X-Data", '{ "cart": 1 }');
    await browser.get("/staff").expect(401);
    await browser.post("/staff/logout").expect(200);
    await browser.get("/shop").expect('"customer"');
    await browser.get("/staff").set(basic("root")).expect('"staff"');
    await browser.get("/cart").expect("null");
    await browser.get("/shop").expect(401);
  });

  it("keeps a session whose key has moved to previousKeys, and moves it to the new key", async () => {
    const later = instance({ sessionKey: OTHER_KEY }, STAFF);
    const { browser } = await start({}, { sessionKey: OTHER_KEY, previousKeys: [KEY] }, (app) =>
      app.get("/later", later.validate, later.restrictToLoggedIn, ok),
    );
    await browser.get("/shop").set(basic("root"));
    for (const path of ["/staff", "/staff", "/later"]) await browser.get(path).expect(200);
  });

  it("keeps a session through a restart with no key set", async () => {
    const { browser } = await start({ sessionKey: null }, { sessionKey: null });
    await browser.get("/shop").set(basic("root"));
    await browser.get("/staff").expect(200);
  });

  it("opens a session whose key may have been a random one only where no key is set", async () => {
    const { browser } = await start({}, { sessionKey: null });
    const record = { user: { id: "1" }, login: "root", expiry: now() + 60, "cs-key": "gone-for-ever" };
    await browser.get("/plant").set("X-Data", JSON.stringify({ "X-CS-Auth": record }));
    await browser.get("/shop").expect(401);
    await browser.get("/staff").expect(200);
  });

  it("takes the whole user out of a session that an earlier release stored", async () => {
    const routes = (app) =>
      app.get(
        "/stored",
        reply((req) => req.session["X-CS-Auth"]),
      );
    const { browser } = await start({}, {}, routes);
    await browser.get("/shop").set(basic("root"));
    const { "cs-key-set": _isNew, ...record } = (await browser.get("/stored")).body;
    await browser
      .get("/plant")
      .set("X-Data", JSON.stringify({ "X-CS-Auth": { ...record, user: CUSTOMERS.root } }));
    await browser.get("/shop").expect(200);
    expect((await browser.get("/stored")).body.user).toEqual({ id: "1", roles: ["admin"] });
  });

  it("opens a session that names no realm, for the user it shows and in one realm only", async () => {
    const { browser } = await start({ realm: "shop" }, { realm: "staff" });
    const plant = (user) =>
      browser
        .get("/plant")
        .set("X-Data", JSON.stringify({ "X-CS-Auth": { user, login: "root", expiry: now() + 60 } }));
    await plant({ id: "2" });
    await browser.get("/staff").expect(401);
    await plant({ id: "1" });
    await browser.get("/shop").expect(200);
    await browser.get("/staff").expect(401);
  });

  it("keeps revocations and throttle counts apart in a state that two realms share", async () => {
    const shared = { state: { [Symbol.for("cansec.store")]: new MemoryStore() }, throttle: { attempts: 1 } };
    const { shop, server } = await start({ ...shared, realm: "shop" }, { ...shared, realm: "staff" });
    const logIn = async (path) => bearer(tokenOf(await server.get(path).set(basic("root")).expect(200)));
    const [customer, employee] = [await logIn("/shop"), await logIn("/staff")];
    await shop.revokeUser("root");
    await server.get("/shop").set(customer).expect(401);
    await server.get("/staff").set(employee).expect(200);
    await server.get("/shop").set(basic("root", "wrong")).expect(401);
    await server.get("/shop").set(basic("root")).expect(429);
    await logIn("/staff");
  });
}
