import restify from "restify";
import { expect, it, vi } from "vitest";
import { admin } from "../../src/admin/index.js";
import { restifyFramework } from "../support/server.js";
import { consoleConformance } from "./conformance.js";
import { PASSWORD, serveConsole } from "./support.js";

const framework = restifyFramework(restify);

consoleConformance(framework);

it("lets restify finish each request", async () => {
  const { app, as } = await serveConsole(framework);
  await (await as("ann")).get("users").expect(200);
  await vi.waitFor(() => expect(app.inflightRequests()).toBe(0));
});

it("says that it cannot see the routes without the option app", async () => {
  const { as } = await serveConsole(framework, { adminOptions: { app: undefined } });
  const { body } = await (await as("ann")).get("why", { user: "bob", action: "GET", resource: "/posts/7" });
  expect(body).toMatchObject({ verdict: "unknown", notes: [expect.stringContaining('the option "app"')] });
});

it("stands behind the app's session and parser as a route's handler", async () => {
  const routes = (server, cansec) => {
    const handler = admin(cansec, { roles: "admin", path: "/access", app: server });
    server.get("/access", handler);
    server.get("/access/*", handler);
    server.post("/access/*", handler);
  };
  const { server, cansec, app } = await serveConsole(framework, { session: true, routes });
  const browser = server.browser();
  await browser.post("/access/api/login").send({ username: "ann", password: PASSWORD }).expect(200);
  for (const path of ["/access", "/access/", "/access/api/users"]) await browser.get(path).expect(200);
  expect(() => cansec.assertGuarded(app)).not.toThrow();
});
