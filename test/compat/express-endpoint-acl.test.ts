import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { readConfig } from "../../src/compat/express-endpoint-acl/config.js";
import { createEndpointAcl } from "../../src/compat/express-endpoint-acl/middleware.js";
import { before, ok, serve } from "../support/server.js";
import { MYSQL_URL } from "../support/services.js";
import { connectionOf, database, OLD_TABLES, project } from "./endpoint-project.js";
import { as, captureWarnings, expectStatuses, frameworks, login } from "./support.js";

const ROWS = `
  INSERT INTO role (id, name) VALUES (1, 'Admin'), (2, 'Clerk'), (3, 'Auditor'), (4, 'admin');
  INSERT INTO permission (id, name, endpoint, method) VALUES
    (1, 'STOCK_GET', '/stock', 'GET'), (2, 'STOCK_ID_GET', '/stock/:id', 'GET'),
    (3, 'STOCK_EXPORT_GET', '/stock/export', 'GET'), (4, 'STOCK_POST', '/stock', 'post'), (5, 'SEE_PRICES', NULL, NULL);
  INSERT INTO userRole VALUES ('root', 1), ('ann', 2), ('bo', 2), ('bo', 3), ('cy', 4), ('7', 2);
  INSERT INTO rolePermission VALUES (2, 1), (2, 2), (2, 5), (3, 3), (3, 4);`;

const by = (username) => as({ username });

async function start(framework, { config, connect, parsers, mount } = {}) {
  const { sql, files } = await database(connect);
  await sql(OLD_TABLES + ROWS);
  const root = project({ excludedRoleList: ["Admin"], ...config }, files);
  const settings = readConfig(root);
  const made = createEndpointAcl(() => settings);
  const connection = await connectionOf(root);
  onTestFinished(() => void connection.end(() => {}));
  const build = mount ?? ((app) => app.use(made.acl).use("/", made.aclEndpoint));
  const client = await serve(framework, (app) => build(app.use(login), made).use(ok), { parsers });
  const manage = (method, name, body, user = "root") =>
    client[method](`/admin/${name}`).set(by(user)).type("form").send(body);
  return { client, sql, manage, connection, ...made };
}

describe.skipIf(!MYSQL_URL).each(frameworks)("express-endpoint-acl on $name", (framework) => {
  it("admits by any role that has the endpoint and the method, and else answers 401", async () => {
    const { client } = await start(framework);
    const wanted = {
      "/stock": 200,
      "/stock/?all=1": 200,
      "HEAD /Stock/4": 200,
      "POST /stock": 401,
      "/stock/4/x": 401,
      "/till": 401,
    };
    await expectStatuses(client, wanted, by("ann"));
    await expectStatuses(client, { "POST /stock": 200, "/stock/4": 200, "/stock/..": 400 }, by("bo"));
    await expectStatuses(client, { "DELETE /till": 200 }, by("root"));
    await expectStatuses(client, { "/stock": 200 }, by(7));
    await expectStatuses(client, { "/stock": 401 });
  });

  it("lets no parameter stand in for a narrower endpoint, however that is spelt", async () => {
    const { client, sql } = await start(framework);
    const spellings = ["/stock/export", "/stock/EXPORT/", "/stock/%65xport", "HEAD /stock/export"];
    await expectStatuses(client, Object.fromEntries(spellings.map((line) => [line, 401])), by("ann"));
    await expectStatuses(client, { "/stock/export": 200 }, by("bo"));
    await sql(
      "INSERT INTO permission (endpoint, method) VALUES ('/:shelf/9', 'GET'), ('/stock/:item', 'GET'), ('*', 'GET')",
    );
    await expectStatuses(client, { "/stock/9": 401, "/stock/8": 200 }, by("ann"));
  });

  it("takes no change from another site's form that rides on a cookie or a kept password", async () => {
    const { manage, sql } = await start(framework);
    const post = (userId, headers) => manage("post", "userRole", { userId, roleId: 1 }).set(headers);
    for (const site of [{ Origin: "https://other.example" }, { "Sec-Fetch-Site": "cross-site" }]) {
      await post("eve", { ...site, Cookie: "id=1" }).expect(403);
      await post("eve", { ...site, Authorization: "Basic cm9vdDpwdw==" }).expect(403);
      await post("fay", { ...site, Cookie: "id=1", Authorization: "Bearer token" }).expect(200);
      await post("fay", site).expect(200);
    }
    await post("fay", { "Sec-Fetch-Site": "same-origin", Cookie: "id=1" }).expect(200);
    expect(await sql("SELECT * FROM userRole WHERE userId = 'eve'")).toEqual([]);
  });

  it("does not let a slow body outlast the caller's role", async () => {
    let seen: IncomingMessage | undefined;
    const note = before((req) => {
      seen = req;
    });
    const mount = (app, { aclEndpoint }) => app.use(note, aclEndpoint);
    const { client, sql } = await start(framework, { parsers: false, mount });
    const headers = { ...by("root"), "Content-Type": "application/x-www-form-urlencoded" };
    const sending = request(`http://127.0.0.1:${client.port}/admin/userRole`, { method: "POST", headers });
    const answered = once(sending, "response");
    sending.write("userId=root");
    await vi.waitUntil(() => seen?.readableDidRead, 4000);
    await sql("DELETE FROM userRole WHERE userId = 'root'");
    sending.end("&roleId=1");
    expect((await answered)[0].resume().statusCode).toBe(401);
    expect(await sql("SELECT * FROM userRole WHERE userId = 'root'")).toEqual([]);
  });

  it("matches the whole path under a mounted router", async () => {
    const mount = (app, { acl }) => app.use(["/stock", "/till"], framework.express.Router().use(acl));
    await expectStatuses(
      (await start(framework, { mount })).client,
      { "/stock/4": 200, "/till/stock": 401 },
      by("ann"),
    );
  });

  it("exempts from the start of the path, unless includeCheck names any spelling of it", async () => {
    const config = { excludeCheck: ["\\/public\\/.*", "/login"], includeCheck: ["^/public/pay$"] };
    await expectStatuses((await start(framework, { config })).client, {
      "/public/a.css": 200,
      "POST /login": 200,
      "/login-as": 401,
      "/stock/public/a": 401,
      "/stock?/public/a": 401,
      "/public/../stock": 400,
      "/public/pay": 401,
      "/public/PAY/": 401,
      "/public//p%61y": 401,
    });
  });

  it("checks every spelling of what an exemption carves out", async () => {
    const { client } = await start(framework, { config: { excludeCheck: ["^/(?!stock).*"] } });
    await expectStatuses(client, { "/about": 200, "/stock": 401, "/STOCK": 401, "/%73tock": 401 });
  });

  it("guards its routes wherever they are mounted, against exemptions and wildcards too", async () => {
    const mount = (app, { aclEndpoint }) => app.use(aclEndpoint);
    const { client, sql } = await start(framework, {
      mount,
      config: { endpointPrefix: "acl", excludeCheck: [".*"] },
    });
    await sql(`INSERT INTO permission (id, endpoint, method) VALUES (6, '/:a/:b', 'GET'), (7, '/acl/role', 'GET');
      INSERT INTO rolePermission VALUES (2, 6), (3, 7)`);
    await expectStatuses(client, { "/acl/role": 401, "POST /ACL/userrole/": 401 });
    await expectStatuses(client, { "/acl/role": 401, "/acl/userRole": 401 }, by("ann"));
    await expectStatuses(client, { "/acl/role": 200, "POST /acl/role": 401 }, by("bo"));
  });

  it.each([true, false])("manages roles, permissions and their pairs (body parsers: %s)", async (parsers) => {
    const { client, manage, sql } = await start(framework, { parsers });
    const list = async (name, query = "") =>
      (await manage("get", `${name}?${query}`).expect(200)).body[`${name}List`];
    const saved = { msg: "Role updated successfully", id: 5 };
    await manage("post", "role", { name: "Packer" }).expect(200, saved);
    await manage("post", "role", { name: "Packer", description: "Packs" }).expect(200, saved);
    expect((await list("role")).at(-1)).toEqual({ id: 5, name: "Packer", description: "Packs" });
    await manage("post", "permission", { name: "SEE_COSTS", description: "Costs" }).expect({
      msg: "Permission updated successfully",
      id: 6,
    });
    expect((await list("permission")).at(-1)).toEqual({
      id: 6,
      name: "SEE_COSTS",
      endpoint: null,
      method: null,
      description: "Costs",
    });

    await manage("post", "userRole", { userId: "di", roleId: 5 }).expect({
      msg: "User, role mapped succesfully",
    });
    const userRole = JSON.stringify([
      { userId: "di", roleId: 5 },
      { userId: "ed", roleId: 5 },
    ]);
    await manage("post", "userRole", { userRole }).expect(200);
    expect(await list("userRole", "userId=di&roleId=1,5")).toEqual([
      { userId: "di", roleId: 5, roleName: "Packer", roleDescription: "Packs" },
    ]);
    await manage("post", "rolePermission", { roleId: 5, permissionId: 1 }).expect({
      msg: "Role, permission mapped succesfully",
    });
    const rolePermission = [{ roleId: 5, permissionId: 4 }];
    await client.post("/admin/rolePermission").set(by("root")).send({ rolePermission }).expect(200);
    expect(await list("rolePermission", "roleId=5&permissionId=1")).toEqual([
      {
        roleId: 5,
        permissionId: 1,
        permissionName: "STOCK_GET",
        permissionDescription: null,
        roleName: "Packer",
        roleDescription: "Packs",
        endpoint: "/stock",
        method: "GET",
      },
    ]);
    await expectStatuses(client, { "/stock": 200, "POST /stock": 200 }, by("ed"));

    await manage("delete", "rolePermission", { rolePermission: JSON.stringify(rolePermission) }).expect(200);
    await expectStatuses(client, { "/stock": 200, "POST /stock": 401 }, by("ed"));
    await manage("delete", "userRole", { userId: "ed", roleId: 5 }).expect(200);
    await expectStatuses(client, { "/stock": 401 }, by("ed"));
    await manage("delete", "role", { roleId: 5 }).expect({ msg: "Role deleted successfully" });
    expect(
      await sql(
        "SELECT roleId FROM userRole WHERE roleId = 5 UNION SELECT roleId FROM rolePermission WHERE roleId = 5",
      ),
    ).toEqual([]);
  });
});

describe.skipIf(!MYSQL_URL)("express-endpoint-acl and MySQL", () => {
  const [framework] = frameworks;

  it("compares users and role names exactly, whatever the column's type and collation", async () => {
    const { client, sql, manage, aclEndpointUtils } = await start(framework);
    for (const name of ["ANN", "ann ", "ánn", "cy", "' OR 1=1 -- ", ["ann"], { userId: 1 }, true])
      await client.get("/stock").set(by(name)).expect(401);
    await manage("delete", "userRole", { userId: "ANN", roleId: 2 }).expect(200);
    await aclEndpointUtils.addUserRoles([{ userId: "zoë", roleId: 2 }]);
    for (const name of ["ann", "zoë"]) await client.get("/stock").set(by(name)).expect(200);
    await sql("DELETE FROM userRole WHERE userId <> '7'; ALTER TABLE userRole MODIFY userId BIGINT");
    for (const [name, status] of [
      ["7", 200],
      ["7up", 401],
      ["07", 401],
    ])
      await client.get("/stock").set(by(name)).expect(status);
  });

  it.each([
    ["post", "role", {}, "name must be text"],
    ["post", "role", "name[a]=1", "name must be text"],
    ["delete", "role", "roleId[roleId]=1", "roleId must be a whole number"],
    ["delete", "userRole", { roleId: 2 }, "userId must be text"],
    ["post", "userRole", { userRole: "[" }, "userRole is not valid JSON"],
    [
      "post",
      "userRole",
      { userRole: `[{"userId":"x","roleId":1},{"userId":"x","roleId":99}]` },
      "There is no role 99",
    ],
    ["post", "rolePermission", { rolePermission: "[null]" }, "must be a list of objects"],
    ["get", "userRole?roleId=1%20OR%201", undefined, "roleId must be a whole number"],
  ])("answers %s %s %j with 400, and changes nothing", async (method, name, body, message) => {
    const { manage, sql } = await start(framework);
    expect((await manage(method, name, body).expect(400)).body.msg).toContain(message);
    expect(await sql("SELECT (SELECT COUNT(*) FROM role) a, (SELECT COUNT(*) FROM userRole) b")).toEqual([
      { a: 4, b: 6 },
    ]);
  });

  it("refuses a body that is too large, and a name that the table takes for another", async () => {
    const { manage, sql } = await start(framework, { parsers: false });
    await manage("post", "role", { name: "a", description: "x".repeat(300_000) }).expect(413);
    await sql("ALTER TABLE userRole ADD UNIQUE (userId, roleId)");
    await manage("post", "userRole", { userId: "ANN", roleId: 2 }).expect(409);
  });

  it.each([
    `require("mysql2").createPool`,
    `require("mysql2/promise").createPool`,
    `require("mysql2/promise").createConnection`,
  ])("works on %s", async (connect) => {
    await expectStatuses(
      (await start(framework, { connect })).client,
      { "/stock": 200, "/till": 401 },
      by("ann"),
    );
  });

  it("warns once of an endpoint that is no pattern, and goes on with the rest", async () => {
    const warnings = captureWarnings();
    const { client, sql } = await start(framework);
    await sql("UPDATE permission SET endpoint = '/sto(ck' WHERE id = 1");
    await expectStatuses(client, { "/stock": 401, "/stock/4": 200 }, by("ann"));
    expect(warnings).toEqual([expect.stringContaining(`"/sto(ck" admits nobody`)]);
  });

  it("fails the request when a table or the connection is gone", async () => {
    const { client, sql, connection } = await start(framework);
    await sql("DROP TABLE permission");
    await client
      .get("/stock")
      .set(by("ann"))
      .expect(500, /ER_NO_SUCH_TABLE.*migrate/);
    connection.destroy();
    await client
      .get("/stock")
      .set(by("root"))
      .expect(500, /MySQL failed/);
  });
});

describe("config/acl.json", () => {
  it.each([
    [{ userIdField: undefined }, `"userIdField" in`],
    [{ excludeCheck: "/public" }, `"excludeCheck"`],
    [{ excludeCheck: ["a)|(b"] }, "Invalid regular expression"],
    [{ includeChecks: [] }, `Did you mean "includeCheck"`],
  ])("throws for %j", (config, message) => {
    captureWarnings();
    expect(() => readConfig(project(config))).toThrow(message);
  });

  it("warns of an exemption that was written for the end of a path", () => {
    const warnings = captureWarnings();
    readConfig(project({ excludeCheck: ["\\.css$", "^/a", "\\/b", "(/c|/d)", ".*\\.js"] }));
    expect(warnings).toEqual([expect.stringContaining(".css")]);
  });
});
