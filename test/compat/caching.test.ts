import { describe, it } from "vitest";
import Acl from "../../src/compat/acl/index.js";
import ConnectRoles from "../../src/compat/connect-roles/index.js";
import expressAcl from "../../src/compat/express-acl.js";
import koaAcl from "../../src/compat/koa-2-acl.js";
import { serve } from "../support/server.js";
import { frameworks, koa } from "./support.js";

const rules = [{ group: "guest", permissions: [{ resource: "*", methods: "*", action: "allow" }] }];
const [SHARED, PRIVATE] = ["public, max-age=60", "max-age=60, private"];

async function expectCaching(client) {
  await client.get("/pay").expect(200).expect("Cache-Control", PRIVATE);
  await client.get("/logo").expect(200).expect("Cache-Control", SHARED);
}

describe.each(frameworks)("a response that passed a check on $name is private, and no other", (framework) => {
  const site = (mount) =>
    serve(framework, (app) => {
      mount(app);
      app.use((_req, res) => res.set("Cache-Control", SHARED).end());
    });

  it("with express-acl", async () => {
    expressAcl.config({ rules });
    await expectCaching(await site((app) => app.use(expressAcl.authorize.unless({ path: "/logo" }))));
  });

  it("with connect-roles", async () => {
    const roles = new ConnectRoles();
    roles.use("see pay", () => true);
    await expectCaching(await site((app) => app.use(roles.middleware()).get("/pay", roles.can("see pay"))));
  });

  it("with acl", async () => {
    const acl = new Acl(new Acl.memoryBackend());
    await acl.allow("clerk", "/pay", "get");
    await acl.addUserRoles("ann", "clerk");
    await expectCaching(await site((app) => app.get("/pay", acl.middleware(1, "ann"))));
  });
});

it("a response that passed koa-2-acl is private, and no other", async () => {
  koaAcl.config({ rules });
  const send = (ctx) => Object.assign(ctx, { body: "ok" }).set("Cache-Control", SHARED);
  await expectCaching(
    await serve(koa, (app) => app.use(koaAcl.authorize.unless({ path: "/logo" })).use(send)),
  );
});
