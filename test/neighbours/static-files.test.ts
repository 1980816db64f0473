import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import mount from "koa-mount";
import koaStatic from "koa-static";
import { describe, expect, it } from "vitest";
import { tempFile } from "../support/rules.js";
import { ok, serve } from "../support/server.js";
import { basic, KEY, USERS, validateAmong } from "../support/users.js";
import { FRAMEWORKS } from "./frameworks.js";

function site() {
  const root = dirname(tempFile("a logo.txt", "a logo"));
  mkdirSync(join(root, "docs/private"), { recursive: true });
  writeFileSync(join(root, "docs/private/pay 100%.txt"), "salaries");
  return root;
}

const FILE = "pay%20100%25.txt";
const SPELLINGS = [
  "/docs/%70rivate/",
  "/%64ocs/private/",
  "//docs/private/",
  "/docs//private/",
  "/docs/private%2f",
  "/docs/./private/",
  "/docs/x/..%2fprivate/",
  "/docs/x/../private/",
];

describe.each(FRAMEWORKS.filter(({ isFastify }) => !isFastify))("static files on $name", (framework) => {
  const { express } = framework;
  const ways = express
    ? {
        "a mount point": (app, guard) => app.use("/docs/private", guard),
        "a router": (app, guard) => app.use("/docs", express.Router().use("/private", guard)),
        "a route": (app, guard) =>
          app.get(framework.name === "express4" ? "/docs/private/*" : "/docs/private/*rest", guard),
      }
    : { "koa-mount": (app, guard) => app.native.use(mount("/docs/private", guard)) };

  it.each(Object.entries(ways))(
    "are guarded in every spelling by a guard at %s",
    async (_name, mountGuard) => {
      const cansec = framework.init({ sessionKey: KEY, validate: validateAmong(USERS) });
      const server = await serve(framework, (app) => {
        app.use(cansec.validate);
        mountGuard(app, cansec.restrictToRoles("admin"));
        if (express) app.use(express.static(site()));
        else app.native.use(koaStatic(site()));
        app.get("/tags/:name", ok);
      });
      for (const folder of SPELLINGS)
        expect([400, 401], folder).toContain((await server.raw(folder + FILE)).status);
      await server.get(`/docs/private/${FILE}`).expect(401);
      await server.get(`/docs/private/${FILE}`).set(basic("ann")).expect(200, "salaries");
      for (const path of ["/a%20logo.txt", "/tags/a%2Fb"]) await server.get(path).expect(200);
    },
  );
});
