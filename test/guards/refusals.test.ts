import express from "express";
import { describe, it } from "vitest";
import { init } from "../../src/index.js";
import { expressFramework, ok, serve } from "../support/server.js";
import { KEY } from "../support/users.js";

const framework = expressFramework("express5", express);

/** An instance to which every request comes from this user. */
const instanceFor = (user, options = {}) => init({ sessionKey: KEY, userFrom: () => user, ...options });

it.each([0, 1, 2, 3])("refuses in allOf when only guard %i of four does", async (failing) => {
  const cansec = instanceFor({ id: "1" });
  const guards = [0, 1, 2, 3].map((at) => cansec.restrictTo(() => at !== failing));
  const server = await serve(framework, (app) => app.get("/", cansec.allOf(guards), ok));
  await server.get("/").expect(403);
});

it.each([
  [{}, "/api/api/health", "/api/health"],
  [{ fullPath: true }, "/api/health", "/api/api/health"],
])("with %j, unless exempts %s under a mount point, and not %s", async (options, exempt, refused) => {
  const cansec = instanceFor(undefined);
  const guard = cansec.unless({ path: "/api/health", ...options }, cansec.restrictToLoggedIn);
  const server = await serve(framework, (app) => app.use("/api", guard, ok));
  await server.get(exempt).expect(200);
  await server.get(refused).expect(401);
});

describe("restrictToPermission", () => {
  const granted = (resources) =>
    instanceFor({ id: "1", roles: ["reader"] }, { permissions: { reader: resources } });

  it("judges the whole path under a mount point", async () => {
    const cansec = granted({ "/posts": "GET", "/blog/posts": "GET" });
    const server = await serve(framework, (app) => app.use("/:area", cansec.restrictToPermission(), ok));
    await server.get("/blog/posts").expect(200);
    await server.get("/admin/posts").expect(403);
  });

  it("judges the resource with the route's parameter filled in", async () => {
    const cansec = granted({ "/posts/:id(\\D+)": "GET" });
    const guard = cansec.restrictToPermission("GET", "/posts/:post");
    const server = await serve(framework, (app) => app.get("/:post", guard, ok));
    await server.get("/news").expect(200);
    await server.get("/7").expect(403);
  });

  it("does not let a parameter finish the name of a resource that is no path", async () => {
    const guard = granted({ "posts/mine": "read" }).restrictToPermission("read", "posts/:kind");
    const server = await serve(framework, (app) => app.get("/:kind", guard, ok));
    await server.get("/mine").expect(403);
  });
});

it("fills in no parameter for a colon inside a segment of a scope", async () => {
  const guard = instanceFor({ id: "1", roles: ["admin@mine"] }).restrictToRoles("admin@urn:org");
  const server = await serve(framework, (app) => app.get("/:org", guard, ok));
  await server.get("/mine").expect(403);
});

it("does not take two ids whose text is empty for one", async () => {
  const blank = () => ({ toString: () => "" });
  const guard = instanceFor({ id: blank() }).restrictToField("owner", () => ({ owner: blank() }));
  const server = await serve(framework, (app) => app.get("/", guard, ok));
  await server.get("/").expect(403);
});
