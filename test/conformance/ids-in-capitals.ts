import { describe, expect, it } from "vitest";
import { ok, serve } from "../support/server.js";
import { basic, instance } from "../support/users.js";

const UUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";
const OBJECT_ID = "65f0c0ffee0000000000beef";

export function idsInCapitals(framework) {
  describe.each([
    { kind: "a UUID in capitals", id: UUID, sent: UUID.toUpperCase(), isSame: true },
    { kind: "a UUID in mixed case", id: UUID, sent: UUID.replace("eebc", "EEBC"), isSame: true },
    { kind: "a UUID that is stored in capitals", id: UUID.toUpperCase(), sent: UUID, isSame: true },
    { kind: "an ObjectId in capitals", id: OBJECT_ID, sent: OBJECT_ID.toUpperCase(), isSame: true },
    {
      kind: "another id in capitals",
      id: "dQw4w9WgXcQ-dQw4w9WgXcQz",
      sent: "DQW4W9WGXCQ-DQW4W9WGXCQZ",
      isSame: false,
    },
  ])("$kind", ({ id, sent, isSame }) => {
    const roles = [`editor@orgs/${id}`, `banned@orgs/${id}`];
    const users = { ann: { id, roles, blocked: [id], flags: { [id]: true } } };
    const options = {
      roles: { [`editor@orgs/${sent.toUpperCase()}`]: "auditor", editor: `author@orgs/${sent}` },
      permissions: { "editor@orgs/:org": { "/scoped/:org": "GET" } },
      tokenUser: (user) => user,
    };

    /** Each route is asked about `sent`. */
    async function expectEach(build, status) {
      const cansec = instance(options, users);
      const guards = Object.entries(build(cansec));
      const server = await serve(framework, (app) => {
        app.use(cansec.validate);
        for (const [name, guard] of guards) app.get(`/${name}/:user`, guard, ok);
      });
      for (const [name] of guards) {
        const got = (await server.get(`/${name}/${sent}`).set(basic("ann"))).status;
        expect(got, name).toBe(status);
      }
    }
    const ruled = (cansec, ...routes) => cansec.authorizer({ routes }, { fullPath: true });
    const path = "/:name/:id";

    it(isSame ? "is admitted as the same id" : "is not admitted", () =>
      expectEach(
        (cansec) => ({
          self: cansec.restrictToSelf,
          param: cansec.restrictToParam("user"),
          field: cansec.restrictToField("owner", () => ({ owner: sent })),
          role: cansec.restrictToRoles("editor@orgs/:user"),
          included: cansec.restrictToRoles("auditor"),
          narrowed: cansec.restrictToRoles("author@orgs/:user"),
          scoped: cansec.restrictToPermission(),
          allow: ruled(cansec, { allow: "editor@orgs/:id", path }),
          same: ruled(cansec, { allow: "*", path, when: "same(req.params.id, user.id)" }),
          ...(isSame && { literal: ruled(cansec, { allow: "*", path: `/literal/${id}` }) }),
        }),
        isSame ? 200 : 403,
      ),
    );

    it(isSame ? "gets past no deny" : "is not denied", () =>
      expectEach(
        (cansec) => {
          const denied = (deny) => ruled(cansec, { allow: "*", path }, { deny: "*", path, ...deny });
          const conditions = [
            "same(req.params.id, user.id)",
            "req.params.id === user.id",
            "!(req.params.id != user.id)",
            "user.blocked.includes(req.params.id)",
            "user.blocked.indexOf(req.params.id) >= 0",
            "new Set(user.blocked).has(req.params.id)",
            "_.includes(user.blocked, req.params.id)",
            "_.isEqual([req.params.id], user.blocked)",
            "_.intersection([req.params.id], user.blocked).length > 0",
            "user.flags[req.params.id]",
            "req.params.id in user.flags",
            "Object.hasOwn(user.flags, req.params.id)",
            "hasRole('banned@orgs/:id')",
          ];
          return {
            ...Object.fromEntries(conditions.map((when, at) => [`when${at}`, denied({ when })])),
            role: denied({ deny: "banned@orgs/:id" }),
            params: ruled(cansec, ["GET", path, { id }, "false"]),
            ifParam: cansec.ifParam("user", id).restrictToRoles("nobody"),
          };
        },
        isSame ? 403 : 200,
      ),
    );
  });
}
