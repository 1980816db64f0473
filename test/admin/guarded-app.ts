import { ok } from "../support/server.js";
import { PASSWORD, serveConsole } from "./support.js";

export const ROLES = ["manager", "staff", "guest", "temp", "owner@orgs/1"];

/** Each route, with requests enough to show every answer that it can give. */
export const REQUESTS = {
  "/posts/:id": ["/posts/7", "/posts/8"],
  "/open": ["/open"],
  "/bare": ["/bare"],
  "/staff": ["/staff"],
  "/both": ["/both"],
  "/either": ["/either"],
  "/edit": ["/edit"],
  "/files/:name": ["/files/a"],
  "/users/:user": ["/users/nobody", ...ROLES.map((_role, at) => `/users/user${at}`)],
  "/orgs/:org": ["/orgs/1", "/orgs/2"],
  "/ruled/closed": ["/ruled/closed"],
  "/ruled/asks": ["/ruled/asks"],
  "/spared": ["/spared"],
};

function routes(app, cansec) {
  const { restrictToPermission: permission, restrictToRoles: roles } = cansec;
  const rules = cansec.authorizer({
    routes: [
      { allow: "authenticated", path: "/ruled/closed" },
      { allow: "authenticated", path: "/ruled/asks", when: "can('read', 'reports')" },
      { deny: "temp", path: "/ruled/*" },
    ],
  });
  app.get("/open", cansec.open, ok);
  app.get("/bare", ok);
  app.get("/staff", roles("staff"), ok);
  app.get("/both", roles("staff"), permission(), ok);
  app.get("/either", cansec.anyOf(roles("staff"), permission()), ok);
  app.get("/edit", permission("edit", "posts"), ok);
  app.get("/files/:name", permission(), ok);
  app.get("/users/:user", cansec.restrictToSelfOrRoles("manager"), ok);
  app.get("/orgs/:org", roles("owner@orgs/:org"), ok);
  app.get("/ruled/closed", rules, permission(), ok);
  app.get("/ruled/asks", rules, ok);
  app.get("/spared", cansec.unless({ path: "/spared" }, permission()), ok);
}

/** An app with every kind of guard, and for each of ROLES a user who holds only that. */
export async function serveGuardedApp(framework) {
  const site = await serveConsole(framework, { routes, options: { roles: { manager: ["staff"] } } });
  await site.directory.grant("staff", "GET", "/files/*");
  await site.directory.grant("guest", "GET", ["/posts/7", "/staff"]);
  const callers = [];
  for (const [at, role] of ROLES.entries()) {
    await site.directory.createAccount(`user${at}`, PASSWORD, role);
    callers.push({ id: `user${at}`, ...(await site.as(`user${at}`)) });
  }
  const passes = async ({ headers }, path) => (await site.server.get(path).set(headers)).ok;
  return { ...site, ann: await site.as("ann"), callers, passes };
}
