import Database from "libsql";
import { describe, expect, it } from "vitest";
import { toSql } from "../../src/filters/index.js";
import { ANN, EXPRESS, serveAccounts } from "../accounts/support.js";
import { fastifyFramework } from "../support/fastify.js";
import { koaFramework } from "../support/koa.js";
import { ok } from "../support/server.js";
import { bearer } from "../support/users.js";
import { honoFramework } from "../support/web.js";

/** Ann is an admin and staff. Her keys list no roles, `["admin"]`, `["staff"]` and `[]`. */
async function start(setup) {
  const app = await serveAccounts(setup);
  await app.directory.assign(ANN, "admin");
  const { token } = await app.logIn();
  const keys = [];
  for (const roles of [undefined, ["admin"], ["staff"], []])
    keys.push((await app.newKey(token, { roles })).key);
  const userOf = async (key) =>
    (await app.cansec.authenticate({ headers: { authorization: `Bearer ${key}` } })).user;
  return { ...app, keys, users: () => Promise.all(keys.map(userOf)) };
}

const [ALL, ADMIN, STAFF, BOTH, WHOLE_ONLY, NONE] = [
  [200, 200, 200, 200],
  [200, 200, 403, 403],
  [200, 403, 200, 403],
  [200, 200, 200, 403],
  [200, 403, 403, 403],
  [403, 403, 403, 403],
];
const SELF = "same(user?.id, req.params.user)";
const path = "/:case/:user";
const loader = { mine: (request) => (request.user ? { isFound: true } : {}) };
const rules =
  (...routes) =>
  (cansec) =>
    cansec.authorizer({ routes });
const annsRecord = () => ({ owner: ANN });

const GUARDS = [
  ["restrictToLoggedIn", (cansec) => cansec.restrictToLoggedIn, WHOLE_ONLY],
  ["restrictToSelf", (cansec) => cansec.restrictToSelf, WHOLE_ONLY],
  ["restrictToSelfOrRoles", (cansec) => cansec.restrictToSelfOrRoles("admin"), ADMIN],
  ["restrictToParam", (cansec) => cansec.restrictToParam("user"), WHOLE_ONLY],
  ["restrictToParamOrRoles", (cansec) => cansec.restrictToParamOrRoles("user", "staff"), STAFF],
  ["restrictToField", (cansec) => cansec.restrictToField("owner", annsRecord), WHOLE_ONLY],
  ["restrictToFieldOrRoles", (cansec) => cansec.restrictToFieldOrRoles("owner", "admin", annsRecord), ADMIN],
  ["restrictToRecentLogin", (cansec) => cansec.restrictToRecentLogin(5), [401, 401, 401, 401]],
  ["anyOf", (cansec) => cansec.anyOf(cansec.restrictToSelf, cansec.restrictToRoles("staff")), STAFF],
  ["a predicate on the id", (cansec) => cansec.restrictTo((user) => user.id === ANN), WHOLE_ONLY],
  [
    "a predicate on a role and the id",
    (cansec) =>
      cansec.restrictTo(async (_user, request) => {
        await null;
        const user = cansec.getUser(request);
        return cansec.hasRole(user, "staff") && user.id === ANN;
      }),
    STAFF,
  ],
];

const RULES = [
  ["allow: authenticated", [{ allow: "authenticated", path }], WHOLE_ONLY],
  ["authenticated or a role", [{ allow: ["authenticated", "staff"], path, when: SELF }], STAFF],
  ["a role and self", [{ allow: "staff", path, when: SELF }], STAFF],
  ["everyone", [{ allow: "*", path }], ALL],
  ["everyone, if self", [{ allow: "*", path, when: SELF }], WHOLE_ONLY],
  ["everyone, if logged in", [{ allow: "*", path, when: "Boolean(req.user)" }], WHOLE_ONLY],
  ["everyone, if self or admin", [{ allow: "*", path, when: `${SELF} || hasRole('admin')` }], ADMIN],
  [
    "everyone but the anonymous",
    [
      { allow: "*", path },
      { deny: "anonymous", path },
    ],
    WHOLE_ONLY,
  ],
  [
    "everyone, but a deny on others",
    [
      { allow: "*", path },
      { deny: "*", path, when: `!${SELF}` },
    ],
    WHOLE_ONLY,
  ],
  [
    "everyone but the owner's role",
    [
      { allow: "*", path },
      { deny: "admin", path },
    ],
    NONE,
  ],
  ["a row for all", [["*", path, "true"]], ALL],
  ["a row for another path", [["*", "/other", "false"]], ALL],
  ["a row that needs a login", [["*", path, true, "true"]], WHOLE_ONLY],
  ["a row for self", [["*", path, SELF]], WHOLE_ONLY],
  ["a row for self, by req.user", [["*", path, "same(req.user?.id, req.params.user)"]], WHOLE_ONLY],
  [
    "a row for self or admin",
    [["*", path, true, "same(user.id, req.params.user) || hasRole('admin')"]],
    ADMIN,
  ],
  ["a row for staff who are self", [["*", path, true, `_.includes(user.roles, 'staff') && ${SELF}`]], STAFF],
  ["a row for either role", [["*", path, true, "user.roles.length > 0"]], BOTH],
  ["a row that is turned round", [["*", path, true, "allow", `!${SELF} && !hasRole('admin')`]], ADMIN],
  [
    "a login's row and a role's",
    [
      ["*", "*", true, "true"],
      ["*", path, "hasRole('staff')"],
    ],
    STAFF,
  ],
  [
    "a role's row and self's",
    [
      ["*", "*", "hasRole('staff')"],
      ["*", path, SELF],
    ],
    WHOLE_ONLY,
  ],
  ["a role's allow and a login's row", [{ allow: "staff", path }, ["*", path, true, "true"]], STAFF],
  ["everyone's allow and a login's row", [{ allow: "*", path }, ["*", path, true, "true"]], WHOLE_ONLY],
];

it.each([EXPRESS, koaFramework, fastifyFramework, honoFramework])(
  "lets a key write only by its roles, on $name",
  async (framework) => {
    const cases = [...GUARDS, ...RULES.map(([name, routes, expected]) => [name, rules(...routes), expected])];
    const routes = (app, cansec) => {
      for (const [at, [, guard]] of cases.entries())
        app.put(`/${at}/:user`, cansec.validate, guard(cansec), ok);
    };
    const { server, keys } = await start({ framework, routes });
    const seen = {};
    for (const [at, [name]] of cases.entries()) {
      seen[name] = [];
      for (const key of keys) seen[name].push((await server.put(`/${at}/${ANN}`).set(bearer(key))).status);
    }
    expect(seen).toEqual(Object.fromEntries(cases.map(([name, , expected]) => [name, expected])));
  },
);

it("explains each rule as it judges it", async () => {
  const { cansec, users } = await start({});
  const keyUsers = await users();
  for (const [name, routes, expected] of RULES) {
    const { explain } = cansec.authorizer({ routes });
    const decisions = await Promise.all(keyUsers.map((user) => explain({ path: `/0/${ANN}`, user })));
    expect(
      decisions.map(({ allowed }) => (allowed ? 200 : 403)),
      name,
    ).toEqual(expected);
  }
});

it("lets a key read where any login may, and says why it may not write", async () => {
  const decisions = [];
  const routes = (app, cansec) => app.all("/any", cansec.validate, cansec.restrictToLoggedIn, ok);
  const { server, keys } = await start({
    routes,
    options: { onDecision: (one) => void decisions.push(one) },
  });
  for (const method of ["get", "head", "options"])
    await server[method]("/any").set(bearer(keys[3])).expect(200);
  for (const method of ["post", "patch", "delete"])
    await server[method]("/any").set(bearer(keys[1])).expect(403);
  expect(decisions.at(-1).detail).toMatch(/API key lists roles/);
  await server.get("/any").set(bearer(keys[3])).set("Upgrade", "websocket").expect(403);
});

it("gives a key nothing that a loader finds for its owner, and leaves the handler the key", async () => {
  const routes = (app, cansec) => {
    const rows = [
      ["GET", "/mine", "mine", "item.isFound"],
      ["GET", "/public", "mine", "Boolean(item)"],
    ];
    app.use(cansec.validate, cansec.authorizer({ routes: rows }, { loader }));
    app.get(["/mine", "/public"], (request, response) => response.json(request.user));
  };
  const { server, keys, status } = await start({ routes });
  expect(await Promise.all(keys.map((key) => status(key, "/mine")))).toEqual(WHOLE_ONLY);
  await server
    .get("/public")
    .set(bearer(keys[2]))
    .expect(200, { id: ANN, roles: ["staff"] });
});

describe("on records", () => {
  const OWN = "same(item.owner, user?.id)";
  const actions = ["read"];
  const ROWS = [
    { id: 1, owner: ANN, level: 0 },
    { id: 2, owner: ANN, level: 1 },
    { id: 3, owner: "bob", level: 0 },
    { id: 4, owner: "bob", level: 1 },
  ];
  const ANNS = [1, 2];
  const PUBLIC = { allow: "*", actions, when: "item.level === 0" };

  it.each([
    ["authenticated", [{ allow: "authenticated", actions }], [[1, 2, 3, 4], [], [], []]],
    ["an owner who is authenticated", [{ allow: "authenticated", actions, when: OWN }], [ANNS, [], [], []]],
    ["an owner among everyone", [{ allow: "*", actions, when: OWN }], [ANNS, [], [], []]],
    [
      "an owner by a deny",
      [
        { allow: "*", actions },
        { deny: "*", actions, when: `!${OWN}` },
      ],
      [ANNS, [], [], []],
    ],
    ["everyone but the anonymous", [PUBLIC, { deny: "anonymous", actions }], [[1, 3], [], [], []]],
    [
      "the public, and staff's own",
      [PUBLIC, { allow: "staff", actions, when: OWN }],
      [
        [1, 2, 3],
        [1, 3],
        [1, 2, 3],
        [1, 3],
      ],
    ],
    ["the public, but for a deny", [PUBLIC, { deny: "admin", actions, when: OWN }], [[3], [3], [3], [3]]],
    [
      "what another resource gives",
      [{ allow: "staff", actions, when: "can('read', 'drafts', item)" }],
      [ANNS, [], [], []],
    ],
  ])("agrees in can, pick, filter and the guard: %s", async (_name, posts, expected) => {
    const drafts = [{ allow: "authenticated", actions, when: OWN }];
    const routes = (app, cansec) => {
      const guard = cansec.restrictToPermission("read", "posts", ({ params }) => ROWS[params.id - 1]);
      app.get("/posts/:id", cansec.validate, guard, ok);
    };
    const { cansec, users, keys, status } = await start({
      routes,
      options: { resources: { posts, drafts } },
    });
    const idsOf = (rows) => rows.map(({ id }) => id);
    const table = ROWS.map(({ id, owner, level }) => `(${id}, '${owner}', ${level})`);
    for (const [at, user] of (await users()).entries()) {
      const { sql, values } = toSql(cansec.filter(user, "read", "posts"), {
        dialect: "sqlite",
        columns: { owner: "string", level: "number" },
      });
      const query = `with posts(id, owner, level) as (values ${table}) select id from posts where ${sql}`;
      const statuses = await Promise.all(ROWS.map(({ id }) => status(keys[at], `/posts/${id}`)));
      const ways = [
        ROWS.filter((row) => cansec.can(user, "read", "posts", row)),
        ROWS.filter((row) => cansec.can({ ...user }, "read", "posts", row)),
        cansec.pick(user, "read", "posts", ROWS),
        new Database(":memory:").prepare(query).all(values),
        ROWS.filter((_row, index) => statuses[index] === 200),
      ];
      expect(ways.map(idsOf)).toEqual(ways.map(() => expected[at]));
      expect(cansec.can(user, "read", "posts")).toBe(expected[at].length === ROWS.length);
    }
  });

  it("gives the public's fields and those of the key's roles", async () => {
    const people = [
      { allow: "*", actions, fields: ["name", "email", "phone"] },
      { deny: "anonymous", actions, fields: ["email", "phone"] },
      { allow: "staff", actions, fields: ["email"] },
      { allow: "authenticated", actions, fields: ["pay"] },
    ];
    const { cansec, users } = await start({ options: { resources: { people } } });
    const person = { name: "Ann", email: ANN, phone: "1", pay: 2 };
    expect((await users()).map((user) => Object.keys(cansec.pick(user, "read", "people", person)))).toEqual([
      ["name", "email", "phone", "pay"],
      ["name"],
      ["name", "email"],
      ["name"],
    ]);
  });
});
