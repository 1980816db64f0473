import { init } from "cansec";
import { type Directory, type DirectoryData, openDirectory, type UserRecord } from "cansec/directory";
import { init as initFastify } from "cansec/fastify";
import { init as initKoa } from "cansec/koa";
import express from "express";
import mysql from "mysql2";
import mysqlPromise from "mysql2/promise";
import pg from "pg";
import { expectTypeOf } from "vitest";

const directory: Directory = await openDirectory(process.env.DATABASE_URL ?? "sqlite:app.db", {
  prefix: "auth_",
});
await openDirectory(new pg.Pool());
await openDirectory(mysql.createPool({}), { migrate: false });
await openDirectory(mysqlPromise.createPool({}));
// @ts-expect-error one client is no pool
await openDirectory(new pg.Client());

const cansec = init<{ id: string; roles: readonly string[] }>({ directory });
initKoa({ directory });
initFastify({ directory });
// @ts-expect-error it must be awaited
init({ directory: openDirectory("sqlite::memory:") });

const app = express();
app.put("/editors/:user", cansec.restrictToRoles("admin"), async (req, res) => {
  const actor = cansec.getUser(req);
  res.json(actor && (await directory.as(actor.id).assign(String(req.params.user), ["editor"])));
});
await directory.syncRoutes(app);
await directory.grant("editor", ["GET", "PUT"], "/posts/:id");
expectTypeOf(await directory.allows(7, "GET", "/posts/7")).toEqualTypeOf<boolean>();

const first = await directory.listUsers({ search: "a" });
expectTypeOf((await directory.listUsers({ after: first.next })).items).toEqualTypeOf<UserRecord[]>();

const data: DirectoryData = await directory.export();
await directory.import(data, { replace: true, onProgress: (done, total) => console.log(done / total) });
