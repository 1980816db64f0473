import { describe, expect, it } from "vitest";
import { MYSQL_URL } from "../support/services.js";
import { command, database, node, OLD_TABLES, project } from "./endpoint-project.js";

const APP = `
  const express = require("express");
  const { acl, aclEndpoint } = require("cansec/compat/express-endpoint-acl");
  const ok = (req, res) => res.end();
  const app = express();
  app.use((req, res, next) => {
    req.username = req.get("x-user");
    next();
  });
  module.exports = { app };
  app.use(acl);
  app.use("/", aclEndpoint);
  app.get("/", ok).post("/sendCode", ok).get(["/a/b", "/a_b"], ok).get(/regexp/, ok);
  app.use("/shops/:shop/", [express.Router().get("/", ok).use("/stock", express.Router().put("/:id", ok))]);
  app.use("/v2", express().delete("/stock", ok).use(express.Router().all("/echo", ok)));
  module.exports.server = app.listen(0, "127.0.0.1");`;

const TRY_OUT = `
  const { aclEndpointUtils: utils } = require("cansec/compat/express-endpoint-acl");
  const { server } = require("./app");
  server.on("listening", async () => {
    const roleId = await utils.saveRole({ name: "Clerk" });
    const { id } = (await utils.getPermissions()).find(({ name }) => name === "SHOPS_SHOP_STOCK_ID_PUT");
    await utils.addRolePermissions([{ roleId, permissionId: id }]);
    await utils.addUserRoles([{ userId: "🙂", roleId }, { userId: "ann", roleId }]);
    for (const user of ["ann", "Ann"]) {
      const url = "http://127.0.0.1:" + server.address().port + "/shops/1/stock/2";
      console.log(String((await fetch(url, { method: "PUT", headers: { "x-user": user } })).status));
    }
    process.exit();
  });`;

describe.skipIf(!MYSQL_URL)("the commands of express-endpoint-acl", () => {
  it.each(["express4", "express"])(
    "take an app on %s from no tables to a checked request",
    async (express) => {
      const { sql, files } = await database();
      const root = project({ endpointPrefix: "acl" }, { ...files, "app.js": APP }, express);
      expect(await command(root, "update-permission")).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("migrate"),
      });
      expect(await command(root, "migrate")).toMatchObject({ code: 0 });
      const { stdout, stderr } = await command(root, "update-permission");
      expect(stdout).toContain("Permissions added: 24");
      expect(stderr).toContain("/regexp/");
      const rows = (await sql("SELECT * FROM permission")).map(
        (row) => `${row.name} ${row.method} ${row.endpoint}`,
      );
      expect(rows).toEqual(
        expect.arrayContaining([
          "ROOT_GET GET /",
          "SENDCODE_POST POST /sendCode",
          "A_B_GET GET /a/b",
          "A_B_GET_2 GET /a_b",
          "SHOPS_SHOP_GET GET /shops/:shop",
          "V2_STOCK_DELETE DELETE /v2/stock",
          "V2_ECHO_PATCH PATCH /v2/echo",
          "ACL_USERROLE_POST POST /acl/userRole",
        ]),
      );
      expect((await node(root, "-e", TRY_OUT)).stdout).toBe("200\n401\n");
    },
  );

  it("leave existing tables and rows as they are, in an app of ES modules", async () => {
    const { sql, files } = await database();
    await sql(
      `${OLD_TABLES} INSERT INTO permission VALUES (9, 'MINE', '/a', 'get', 'Kept'), (10, 'B_GET', '/gone', 'GET', NULL)`,
    );
    const app = `const { default: express } = await import("express");
      export const app = express().get("/a", () => {}).get("/b", () => {});`;
    const root = project({ appPath: "app.mjs" }, { ...files, "app.mjs": app });
    await command(root, "migrate");
    await command(root, "update-permission");
    expect((await command(`${root}/lib`, "update-permission")).stdout).toBe("Permissions added: 0\n");
    expect((await sql("SELECT name FROM permission")).map(({ name }) => name)).toEqual([
      "MINE",
      "B_GET",
      "B_GET_2",
    ]);
  });
});

describe("a mistake in the set-up of express-endpoint-acl", () => {
  it("stops the app as it starts", async () => {
    const started = await node(
      project({ appPath: 7 }),
      "-e",
      `require("cansec/compat/express-endpoint-acl")`,
    );
    expect(started).toMatchObject({ code: 1, stderr: expect.stringContaining(`"appPath"`) });
  });

  it("is named by a command", async () => {
    const root = project({}, { "lib/db.js": "exports.pool = {};" });
    expect(await command(root, "migrate")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`must export "connection"`),
    });
    expect((await command(".", "migrate")).stderr).toContain("found no config/acl.json");
  });
});
