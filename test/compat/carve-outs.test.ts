import { describe, expect, it } from "vitest";
import { Acl } from "../../src/compat/a-seal/index.js";
import acl from "../../src/compat/express-acl.js";
import reaccess from "../../src/compat/express-reaccess/index.js";
import { before, ok, serve } from "../support/server.js";
import { expectStatuses, frameworks } from "./support.js";

const ALL_BUT_THE_SAFE = /^\/(?!safe$|safe\/).*/;

class Refusal extends Error {
  status = 403;
}

const GUARDS = {
  "express-acl's unless": () => {
    acl.config({ rules: [{ group: "guest", permissions: [] }] });
    return acl.authorize.unless({ path: ALL_BUT_THE_SAFE });
  },
  "a-seal": () => {
    const list = new Acl();
    list.match(ALL_BUT_THE_SAFE).for("GET").allow("guest");
    return list.middleware();
  },
  "express-reaccess": () => [
    before((req) =>
      Object.assign(req, { _rights: [{ path: ALL_BUT_THE_SAFE.source, methods: reaccess.GET }] }),
    ),
    reaccess({ errorConstructor: Refusal }),
  ],
};

describe.each(frameworks)("what a regular expression carves out, on $name", (framework) => {
  it.each(Object.keys(GUARDS))("is refused in every spelling by %s", async (name) => {
    await expectStatuses(await serve(framework, (app) => app.use(GUARDS[name](), ok)), {
      "/Hall/caf%C3%A9/": 200,
      "/safety": 200,
      "/safe": 403,
      "/SAFE": 403,
      "/%73afe/key": 403,
      "//safe": 403,
      "/safe%2Fkey": 403,
    });
  });
});

it("lets an a-seal thenAllow rule refuse all that it matches as written", () => {
  const list = new Acl();
  list.match(/^\/.*/).for("GET").thenAllow("guest");
  list
    .match(/^\/pages\/[^a-z]/)
    .for("GET")
    .thenAllow("admin");
  expect(list.isAllowed("guest", "/pages/Secret", "GET")).toBe(false);
  expect(list.isAllowed("guest", "/pages/home", "GET")).toBe(true);
});
