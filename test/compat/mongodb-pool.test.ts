import express from "express";
import { Mongoose } from "mongoose";
import request from "supertest";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import AccessManager from "../../src/compat/access-manager/index.js";
import Acl from "../../src/compat/acl/index.js";
import { ownMongod } from "../support/mongodb.js";
import { canStartMongod } from "../support/services.js";

describe.skipIf(!canStartMongod())("a slow MongoDB collection", () => {
  it.each(["acl_users", "acls"])("leaves the app half of its pool: %s", async (collection) => {
    const { url, admin } = await ownMongod({ isStandalone: true });
    const mongoose = await new Mongoose().connect(url, { maxPoolSize: 6, monitorCommands: true });
    onTestFinished(() => mongoose.disconnect());
    const { db } = mongoose.connection;
    const acl = new Acl(new Acl.mongodbBackend(db, "acl_"));
    const app = express();
    const { models } = new AccessManager({ mongoose, expressApp: app });
    app.use((error, _req, res, _next) => res.sendStatus(error.statusCode));
    await Promise.all(Object.values(models).map((model) => model.init()));
    const ask =
      collection === "acls"
        ? async () => (await request(app).get("/")).status
        : () => acl.userRoles("ann").catch((error) => error.statusCode);

    let sent = 0;
    mongoose.connection.getClient().on("commandStarted", ({ command }) => {
      if (command.find === collection) sent++;
    });
    const slowly = { blockConnection: true, blockTimeMS: 6000 };
    const data = { failCommands: ["find"], namespace: `test.${collection}`, ...slowly };
    await admin({ configureFailPoint: "failCommand", mode: "alwaysOn", data });
    const answers = Promise.all(Array.from({ length: 20 }, ask));
    await vi.waitFor(() => expect(sent).toBeGreaterThanOrEqual(3), 4000);
    expect(await Promise.race([db.collection("orders").findOne(), answers])).toBe(null);
    expect(new Set(await answers)).toEqual(new Set([503]));
    expect(sent).toBe(3);
    await admin({ configureFailPoint: "failCommand", mode: "off" });
    expect(await ask()).toEqual(collection === "acls" ? 403 : []);
  });
});
