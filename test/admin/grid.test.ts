import express from "express";
import { describe, expect, it } from "vitest";
import { fastifyFramework } from "../support/fastify.js";
import { koaFramework } from "../support/koa.js";
import { expressFramework, ok } from "../support/server.js";
import { honoFramework } from "../support/web.js";
import { REQUESTS, ROLES, serveGuardedApp } from "./guarded-app.js";
import { fillLarge, PASSWORD, serveConsole } from "./support.js";

const express5 = expressFramework("express5", express);

async function gridOf(caller, role, query = {}) {
  const { body } = await caller.get("permissions", { role, all: true, ...query }).expect(200);
  return { ...body, row: (resource) => body.items.find((row) => row.resource === resource) };
}

describe.each([express5, koaFramework, fastifyFramework, honoFramework])("the grid on $name", (framework) => {
  it("says who reaches each route, as real requests find", async () => {
    const { ann, callers, passes, directory, as } = await serveGuardedApp(framework);
    await directory.createAccount("plain", PASSWORD, []);
    const everyone = [...callers, await as("plain"), { headers: {} }];
    const { row, items, readsApp } = await gridOf(ann, ROLES);
    expect(readsApp).toBe(true);
    expect(items.filter(({ reach }) => reach)).toHaveLength(Object.keys(REQUESTS).length);
    for (const [route, paths] of Object.entries(REQUESTS)) {
      const { roles, authenticated, anonymous } = row(route).reach;
      const real = [];
      for (const caller of everyone) {
        const own = route === "/users/:user" && caller === everyone.at(-2) ? ["/users/plain"] : [];
        const results = await Promise.all([...paths, ...own].map((path) => passes(caller, path)));
        real.push(results.every(Boolean) ? "yes" : results.some(Boolean) ? "depends" : "no");
      }
      expect([route, [...roles, authenticated, anonymous].map(({ access }) => access)]).toEqual([
        route,
        real,
      ]);
    }
    expect(row("/bare").reach).toMatchObject({ guarded: false, guards: [] });
  });
});

it("says that a grant counts exactly where giving or revoking it changes a real answer", async () => {
  const { ann, callers, passes, directory } = await serveGuardedApp(express5);
  const { items } = await gridOf(ann, ROLES);
  const asked = {
    posts: ["/edit"],
    reports: ["/ruled/asks"],
    "/files/*": ["/files/a"],
    "/posts/7": ["/posts/7"],
  };
  for (const { action, resource, cells, effects } of items) {
    for (const [at, role] of ROLES.entries()) {
      const paths = REQUESTS[resource] ?? asked[resource];
      const answers = async () => String(await Promise.all(paths.map((path) => passes(callers[at], path))));
      const [change, undo] = cells[at].granted ? ["revoke", "grant"] : ["grant", "revoke"];
      const before = await answers();
      await directory[change](role, action, resource);
      const counts = before !== (await answers());
      const changed = (await gridOf(ann, role, { action, resource, search: resource })).row(resource);
      await directory[undo](role, action, resource);
      expect([role, resource, effects[at] === "counts"]).toEqual([role, resource, counts]);
      expect([role, resource, changed.effects[0]]).toEqual([role, resource, effects[at]]);
    }
  }
}, 60_000);

it("says why a grant does nothing", async () => {
  const { ann } = await serveGuardedApp(express5);
  const { row } = await gridOf(ann, ["manager", "staff", "temp", "owner@orgs/:org"]);
  const effects = (resource) => row(resource).effects.join(" ");
  expect(effects("/staff")).toBe("unasked unasked unasked ungrantable");
  expect(effects("/both")).toBe("counts counts blocked ungrantable");
  expect(effects("/either")).toBe("needless needless counts ungrantable");
  expect(effects("/files/:name")).toBe("covered covered counts ungrantable");
  expect(effects("/ruled/closed")).toBe("counts counts blocked ungrantable");
  expect(row("posts").askedBy).toEqual([{ method: "GET", path: "/edit" }]);
});

it("leaves open what only middleware, a handler or a request can tell", async () => {
  const routes = (app, cansec) => {
    app.use("/static", cansec.restrictToPermission(), ok);
    app.get("/any", cansec.authorizer({ routes: [["GET", "/any", "can('see', req.query.what)"]] }), ok);
  };
  const { as, directory } = await serveConsole(express5, { routes });
  await directory.grant("staff", "GET", ["/static/a", "/nowhere"]);
  await directory.grant("staff", "see", "/seen");
  await directory.grant("staff", "print", "labels");
  const { row } = await gridOf(await as("ann"), "staff");
  const effects = ["/static/a", "/seen", "labels", "/nowhere"].map((resource) => row(resource).effects[0]);
  expect(effects).toEqual(["unknown", "unknown", "unknown", "unasked"]);
});

it("reads an app whose console is mounted at the root", async () => {
  const { as } = await serveConsole(express5, { path: "/" });
  expect((await gridOf(await as("ann"), "staff")).row("/posts/:id").reach.roles).toEqual([{ access: "no" }]);
});

it("claims nothing where it cannot read the app", async () => {
  const { as, directory } = await serveConsole({ ...honoFramework, isHono: false });
  await directory.grant("staff", "GET", "/posts/:id");
  const { readsApp, items } = await gridOf(await as("ann"), ["staff", "admin"]);
  expect(readsApp).toBe(false);
  expect(items).toMatchObject([{ effects: ["unknown", "unknown"], askedBy: [] }]);
  expect(items[0].reach).toBeUndefined();
});

it("lists what only the app names just for a caller who asks for all", async () => {
  const { ann } = await serveGuardedApp(express5);
  const { items } = await gridOf(ann, "staff", { all: undefined });
  expect(items.map(({ resource }) => resource)).toEqual(["/files/*", "/posts/7", "/staff"]);
  const owners = async (all) =>
    (await ann.get("roles", { search: "owner", all })).body.items.map(({ name }) => name);
  expect(await owners(undefined)).toEqual(["owner@orgs/1"]);
  expect(await owners(true)).toEqual(["owner@orgs/1", "owner@orgs/:org"]);
});

it("names a few of the grants that an answer depends on, among 1,000 roles and 10,000 grants", async () => {
  const routes = (app, cansec) => app.get("/things/*rest", cansec.restrictToPermission(), ok);
  const { as, directory } = await serveConsole(express5, { routes });
  await fillLarge(directory);
  await directory.include("staff", ["role000", "role999"]);
  const { row } = await gridOf(await as("ann"), ["staff", "role000", "admin"]);
  const [staff, , admin] = row("/things/*rest").reach.roles;
  expect([staff.on.length, staff.on.at(-1), admin]).toEqual([
    11,
    "further grants, 20 in all",
    { access: "no" },
  ]);
  expect(row("/things/0000/:id").effects).toEqual(["covered", "counts", "counts"]);
});
