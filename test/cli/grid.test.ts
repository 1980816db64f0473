import express from "express";
import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { init } from "../../src/index.js";
import { gridOf } from "../../src/inspection/access/grid.js";
import { listRoutesNow } from "../../src/inspection/routes.js";
import { matchPath } from "../../src/paths/match.js";
import { compilePattern } from "../../src/paths/pattern.js";
import { readPath, routingOfText } from "../../src/paths/readings.js";
import { slowRuns } from "../support/fuzzing.js";
import { captureWarnings } from "../support/users.js";
import { file, PATHS, WORLDS } from "./generated.js";

const show = (_req, res) => res.end();

const grid = (app, roles?) => gridOf(listRoutesNow(express().use(init().validate, app)), roles);

const rowsOf = (app, roles) =>
  grid(app, roles).routes.map(({ access }) => access.map((cell) => cell.access).join(" "));

const never = vi.fn(() => true);
const cansec = init({
  fields: { roles: "realm.groups" },
  roles: { admin: ["editor"] },
  permissions: { editor: { posts: ["edit"], "/posts/1": ["GET"] }, admin: { "/posts/*": ["GET"] } },
  loader: { post: never },
});
const rules = (...routes) => cansec.authorizer({ routes });
const admin = cansec.restrictToRoles("admin");

it.each([
  ["restrictToLoggedIn", cansec.restrictToLoggedIn, "no yes yes yes"],
  ["restrictToCredentials", cansec.restrictToCredentials, "no depends depends depends"],
  ["restrictToRoles", cansec.restrictToRoles("editor"), "no no yes yes"],
  [
    "restrictToFieldOrRoles",
    cansec.restrictToFieldOrRoles("owner", "admin", never),
    "no depends depends yes",
  ],
  ["restrictTo", cansec.restrictTo(never), "no depends depends depends"],
  ["a named permission", cansec.restrictToPermission("edit", "posts"), "no no yes yes"],
  ["the path's permission", cansec.restrictToPermission(), "no no depends yes"],
  ["a permission with a parameter", cansec.restrictToPermission("GET", "/posts/:id"), "no no depends yes"],
  ["anyOf", cansec.anyOf(cansec.restrictTo(never), admin), "no depends depends yes"],
  ["allOf", cansec.allOf(cansec.restrictTo(never), admin), "no no no depends"],
  ["ifParam", cansec.ifParam("all", true).restrictToRoles("admin"), "depends depends depends yes"],
  ["unless, for some paths", cansec.unless({ path: "/posts/1" }, admin), "depends depends depends yes"],
  ["unless, for all of them", cansec.unless({ path: "/posts/*" }, admin), "yes yes yes yes"],
  ["unless, for HEAD", cansec.unless({ method: "HEAD" }, admin), "depends depends depends yes"],
  [
    "a condition on roles",
    rules(["GET", "/posts/:id", true, "hasRole('admin') || user.vip"]),
    "no depends depends yes",
  ],
  [
    "a condition on the clock",
    rules(["GET", "/posts/:id", "_.now() > 0"]),
    "depends depends depends depends",
  ],
  ["a loader", rules({ allow: "editor", path: "/posts/:id", loader: "post" }), "no no depends depends"],
  [
    "a deny on one path",
    rules({ allow: "*", path: "*" }, { deny: "admin", path: "/posts/1" }),
    "yes yes yes depends",
  ],
])("judges %s, and calls nothing of the app's", (_case, guard, expected) => {
  expect(rowsOf(express().get("/posts/:id", guard, show), ["editor", "admin"])).toEqual([expected]);
  expect(never).not.toHaveBeenCalled();
});

it("gives a scoped role a column, in one scope", () => {
  const { callers, routes } = grid(
    express().get("/orgs/:org", init().restrictToRoles("owner@orgs/:org"), show),
  );
  expect([callers[2], routes[0].access[2].access]).toEqual(["owner@orgs/1", "depends"]);
});

it("minds a guard that only some of a later route's requests meet", () => {
  const app = express()
    .get("/files/:name/a", show)
    .use("/files/secret", admin)
    .get("/files/:name", show)
    .get("/b", show);
  app.use(admin);
  expect(rowsOf(app, ["admin"])).toEqual(["yes yes yes", "depends depends yes", "yes yes yes"]);
});

it("says yes or no of generated rules only where every request fares so", async () => {
  captureWarnings();
  const paths = ["/a", "/a/:id", "/a/:id/b", "/:p/b", "/a/*rest"];
  const reaches = (route, path) => matchPath(compilePattern(route), readPath(routingOfText(path)))?.isRouted;
  const seen = { yes: 0, no: 0, depends: 0 };
  await fc.assert(
    fc.asyncProperty(file, async (source) => {
      const authorizer = init({ loader: { one() {}, two() {} } }).authorizer(
        JSON.parse(JSON.stringify(source)),
      );
      const app = express().use(authorizer).get(paths, show).post(paths, show);
      for (const route of grid(app, ["x", "z", "x@o/1"]).routes) {
        for (const { who, access } of route.access) {
          seen[access]++;
          // The rules refuse some odd spellings of any path.
          const spellings = PATHS.filter(
            (path) => reaches(route.path, path) && (access === "no" || !/[;%#]|\/$|\/\//.test(path)),
          );
          for (const { user, ...values } of access === "depends" ? [] : WORLDS) {
            const caller =
              who === "anonymous" ? undefined : { ...user, roles: who === "authenticated" ? [] : [who] };
            for (const method of route.method === "GET" ? ["GET", "HEAD"] : [route.method])
              for (const path of spellings) {
                const { allowed } = await authorizer.explain({ method, path, user: caller, ...values });
                if (allowed !== (access === "yes"))
                  throw new Error(`${access} for ${who} on ${route.path}, but ${method} ${path}`);
              }
          }
        }
      }
    }),
    { numRuns: slowRuns(150) },
  );
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(200);
});
