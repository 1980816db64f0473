import { once } from "node:events";
import { request } from "node:http";
import { describe, expect, it, vi } from "vitest";
import { PASSWORD as ACCOUNT_PASSWORD, ANN, codeOf } from "../accounts/support.js";
import { ok } from "../support/server.js";
import { bearer, tokenOf } from "../support/users.js";
import { serveHelpDesk } from "./help-desk.js";
import { PASSWORD, serveConsole, withPassword } from "./support.js";

const GRANT = { role: "staff", actions: "GET", resources: "/posts/:id" };
const globalValidate = (app, cansec) => app.use(cansec.validate);
// On Fastify, the app's hook would stand before the console wherever it was added.
const noValidate = () => {};

export function consoleConformance(framework) {
  const start = (setup) => serveConsole(framework, setup);

  describe(`the console on ${framework.name}`, () => {
    it.each([
      ["no other middleware", { parsers: false }],
      ["a body parser", {}],
      ["a session and validate", { session: true, first: globalValidate }],
      ["validate and no parser", { parsers: false, first: globalValidate }],
      ["a deep mount point", { path: "/tools/v1.0/access" }],
      ["the root for a mount point", { path: "/" }],
    ])("signs in, grants, revokes and signs out, with %s", async (_name, setup) => {
      const { server, as } = await start(setup);
      const [ann, bob] = [await as("ann"), await as("bob")];
      const read = () => server.get("/posts/7").set(bob.headers);
      await read().expect(403);
      await ann.post("grant", GRANT).expect(200, { changed: true });
      await ann.post("grant", GRANT).expect(200, { changed: false });
      await read().expect(200);
      await ann.post("revoke", GRANT).expect(200, { changed: true });
      await read().expect(403);
      const { body } = await ann.get("audit", { limit: 2 }).expect(200);
      expect(body.items.map(({ actor, action }) => `${actor} ${action}`)).toEqual([
        "ann revoke",
        "ann grant",
      ]);
      await ann.post("logout").expect(200);
      await ann.get("session").expect(401);
    });

    it.each(["/admin", "/admin/"])(
      "serves a page at %s whose assets load, and that nothing frames",
      async (path) => {
        const { server } = await start();
        const page = await server.get(path).expect(200).expect("Content-Type", "text/html; charset=utf-8");
        expect(page.headers).toMatchObject({ "cache-control": "no-store", "x-frame-options": "DENY" });
        expect(page.headers["content-security-policy"]).toMatch(
          /^default-src 'none';.*frame-ancestors 'none'/,
        );
        expect(page.headers["content-security-policy"]).not.toContain("unsafe-");
        const links = [...page.text.matchAll(/(?:href|src)="(.*?)"/g)].map(([, link]) => link);
        expect(links).toHaveLength(3);
        for (const link of links) {
          const asset = await server.get(new URL(link, `http://localhost${path}`).pathname).expect(200);
          expect(asset.type).toMatch(/^text\/(css|javascript)$|^image\/svg/);
        }
        await server.head(path).expect(200);
        await server.get("/admin/assets/..%2Findex.js").expect(404);
        await server.get("/administrators").expect(404);
      },
    );

    it("guards itself, whatever the app answers to a refusal", async () => {
      const onRefusal = vi.fn();
      const { server, logIn, as } = await start({
        first: noValidate,
        options: { onRefusal, challenge: 'Basic realm="app"' },
      });
      const bob = await as("bob");
      for (const name of [
        "session",
        "users",
        "roles",
        "similarRoles",
        "permissions",
        "why",
        "audit",
        "audit.csv",
        "user",
        "findUser",
        "invitations",
      ]) {
        await server.get(`/admin/api/${name}`).expect(401).expect("WWW-Authenticate", "Bearer");
        await bob.get(name).expect(403).expect("Cache-Control", "no-store");
      }
      await server.post("/admin/api/grant").send(GRANT).expect(401);
      await bob.post("assign", { user: "bob", roles: "admin" }).expect(403);
      await logIn("ann", "wrong").expect(401);
      await logIn("bob").expect(403);
      await server.get("/admin/api/users").set(bearer("a.b.c")).expect(401);
      await server.get("/admin/api/users").set(withPassword("ann")).expect(200);
      expect(onRefusal).not.toHaveBeenCalled();
    });

    it("takes nothing from another site, even with the cookie or Basic credentials", async () => {
      const options = { trustedOrigins: ["https://partner.example"] };
      const { server, directory } = await start({ session: true, options });
      const browser = server.browser();
      await browser.post("/admin/api/login").send({ username: "ann", password: PASSWORD }).expect(200);
      // restify's session stands after its `pre` handlers, and Hono has none.
      await browser.get("/admin/api/session").expect(framework.restify || framework.isWeb ? 401 : 200);
      for (const credentials of [{}, withPassword("ann")]) {
        const post = () => browser.post("/admin/api/grant").set(credentials);
        for (const site of ["cross-site", "same-site"])
          await post().set("Sec-Fetch-Site", site).send(GRANT).expect(403);
        for (const origin of ["https://other.example", "https://partner.example", "null"]) {
          await post().set("Origin", origin).send(GRANT).expect(403);
          await browser.get("/admin/api/users").set(credentials).set("Origin", origin).expect(403);
        }
      }
      const asForm = () => server.post("/admin/api/grant").set(withPassword("ann"));
      await asForm().type("form").send(GRANT).expect(415);
      await asForm().type("text/plain").send(JSON.stringify(GRANT)).expect(415);
      await server.get("/admin/api/grant").query(GRANT).set(withPassword("ann")).expect(405);
      expect((await directory.listGrants()).items).toEqual([]);
      await asForm().set("Origin", `http://127.0.0.1:${server.port}`).send(GRANT).expect(200);
    });

    it.each([true, false])(
      "bounds a body, whether or not it says its length (parsers: %s)",
      async (parsers) => {
        const { server, logIn } = await start({ parsers });
        await logIn("x".repeat(70_000)).expect(413);
        const status = await new Promise((resolve, reject) => {
          const headers = { "Content-Type": "application/json" };
          const target = {
            host: "127.0.0.1",
            port: server.port,
            path: "/admin/api/login",
            method: "POST",
            headers,
          };
          const sending = request(target, (response) => resolve(response.resume().statusCode)).on(
            "error",
            reject,
          );
          sending.write(`{"username":"${"x".repeat(70_000)}`);
          sending.end('"}');
        });
        expect(status).toBe(413);
      },
    );

    it("weighs the caller when the body has come, so that a slow one does not outlast their role", async () => {
      const { server, directory, as } = await start({ parsers: false });
      await directory.assign("bob", "admin");
      const bob = await as("bob");
      const headers = { ...bob.headers, "Content-Type": "application/json", Expect: "100-continue" };
      const sending = request(`http://127.0.0.1:${server.port}/admin/api/assign`, {
        method: "POST",
        headers,
      });
      const answered = once(sending, "response");
      await once(sending, "continue");
      await bob.get("session").expect(200);
      await directory.unassign("bob", "admin");
      sending.end(JSON.stringify({ user: "bob", roles: "admin" }));
      expect((await answered)[0].resume().statusCode).toBe(403);
      expect(await directory.rolesOf("bob")).toEqual(["staff"]);
    });

    it("does not answer for its own paths with a route of the app's", async () => {
      const everything = framework.isKoa || framework.name === "express5" ? "/*rest" : "/*";
      const { as } = await start({ routes: (app) => app.get(everything, ok) });
      const ann = await as("ann");
      const why = async (resource) => (await ann.get("why", { user: "bob", action: "GET", resource })).body;
      for (const path of ["/admin", "/admin/api/users", "/admin/assets/main.js"])
        expect(await why(path)).toMatchObject({
          verdict: "unknown",
          notes: [expect.stringMatching(/itself/)],
        });
      expect(await why("/admin/other")).toMatchObject({ verdict: "allowed" });
    });

    it("says what is wrong with a request", async () => {
      const { as } = await start({ parsers: false });
      const ann = await as("ann");
      for (const text of ['{"password":"secret', "[]", "null"]) {
        const { body } = await ann.post("grant", text).type("json").expect(400);
        expect(body).toEqual({ code: "bad-request", message: "The body must be a JSON object, in UTF-8." });
      }
      await ann.get("constructor").expect(404);
      await ann.post("users").expect(405).expect("Allow", "GET, HEAD");
    });

    it("adds nothing for assertGuarded to report, and vouches for none of the app's routes", async () => {
      const guarded = await start();
      expect(() => guarded.cansec.assertGuarded(guarded.app)).not.toThrow();
      const { cansec, app, server } = await start({ routes: (app) => app.get("/admin/secret", ok) });
      expect(() => cansec.assertGuarded(app)).toThrow(/1 route is unguarded:\n {2}GET \/admin\/secret\n/);
      await server.get("/admin/secret").expect(200);
    });

    it("explains a request by the guards of the route that would take it", async () => {
      const routes = (app, cansec) => {
        app.get("/users/me", cansec.restrictToLoggedIn, ok);
        app.get("/users/:user", cansec.restrictToSelfOrRoles("reader"), ok);
        app.get("/orgs/:org", cansec.restrictToRoles("owner@orgs/:org"), ok);
        app.get("/health", cansec.open, ok);
      };
      const { server, directory, as } = await start({ routes });
      await directory.include("admin", "editor");
      await directory.include("editor", "reader");
      await directory.assign("bob", "owner@orgs/1");
      await directory.grant("reader", "GET", "/posts/:id");
      const callers = { ann: await as("ann"), bob: await as("bob"), "": { headers: {} } };
      const why = async (user, resource) =>
        (await callers.ann.get("why", { user, action: "GET", resource }).expect(200)).body;
      for (const [user, { headers }] of Object.entries(callers)) {
        for (const path of [
          "/posts/7",
          "/users/me",
          "/users/bob",
          "/users/ann",
          "/orgs/1",
          "/orgs/2",
          "/health",
        ]) {
          const verdict = (await server.get(path).set(headers)).ok ? "allowed" : "refused";
          expect({ user, path, ...(await why(user, path)) }).toMatchObject({
            user,
            path,
            verdict,
            certain: true,
          });
        }
      }
      expect(await why("ann", "/posts/7")).toMatchObject({
        route: { method: "GET", path: "/posts/:id" },
        steps: [{ guard: "restrictToPermission", chain: ["admin", "editor", "reader"] }],
        grant: { role: "reader", resource: "/posts/:id", inCode: false },
      });
    });

    it("signs in with a code, invites, helps a user, refuses a key and exports the log", async () => {
      const app = await serveHelpDesk({ framework });
      const { server, root, user } = app;
      await app.directory.assign(ANN, "admin");
      const { token } = await app.logIn();
      const { key, id } = await app.newKey(token);
      await server.get("/admin/api/users").set(bearer(key)).expect(403);
      const { secret } = await app.addTotp(token);
      const { challenge } = (await app.signIn(ANN, ACCOUNT_PASSWORD).expect(200)).body;
      const signedIn = await app.withCode(challenge, codeOf(secret, 1)).expect(200);
      await server
        .get("/admin/api/session")
        .set(bearer(tokenOf(signedIn)))
        .expect(200);
      expect(await user(ANN)).toMatchObject({ secondFactor: true, devices: [{}, {}], keys: [{ id }] });
      await root.post("removeKey", { user: ANN, id }).expect(200);
      await root.post("removeSecondFactor", { user: ANN }).expect(200, { changed: true });
      expect([await app.status(key), await app.status(tokenOf(signedIn))]).toEqual([401, 401]);
      await root.post("invite", { email: "zoe@example.com", roles: "café" }).expect(200);
      const file = await root.get("audit.csv").expect("Content-Type", "text/csv; charset=utf-8");
      expect(file.text).toMatch(/^\uFEFF"at",.*\r\n.*"root","invite",.*zoe@example.com.*café/);
    });

    it("answers 503 when the directory is gone", async () => {
      const { server, directory, logIn } = await start({ first: noValidate });
      const token = tokenOf(await logIn("ann"));
      await directory.close();
      const { body } = await server.get("/admin/api/users").set(bearer(token)).expect(503);
      expect(body.code).toBe("unavailable");
    });
  });
}
