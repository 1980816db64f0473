import { describe, expect, it } from "vitest";
import { changesBetween } from "../../src/cli/diff/changes.js";
import { toSettings } from "../../src/cli/rule-file.js";
import { cansec, policyOf, project } from "./support.js";

async function diff(old, next, init = {}) {
  const settings = toSettings(init);
  const { gains, unjudged, losses } = await changesBetween(
    policyOf(old, settings),
    policyOf(next, settings),
    settings,
  );
  const lines = (mark, changes) =>
    changes.map(
      ({ who, methods, except, path }) =>
        `${mark} ${who.join(",")} ${methods}${except ? `-${except}` : ""} ${path}`,
    );
  return [...lines("+", gains), ...lines("?", unjudged), ...lines("-", losses)];
}

const allow = (who, path, more = {}) => ({ allow: who, path, ...more });
const deny = (who, path, more = {}) => ({ deny: who, path, ...more });
const GET = { methods: "GET" };
const OWNS = { loader: "post", when: "item.owner === user.id" };
const DENY_ALL = ["*", "*", "false"];
const roles = { admin: ["editor"], editor: ["reader"] };

describe("object rules", () => {
  const base = [
    allow("reader", "/posts/:id", GET),
    allow("admin", "/users/*"),
    deny("banned", "*"),
    allow("authenticated", "/posts/:id", { methods: "PUT", ...OWNS }),
  ];

  it.each([
    ["another order", base.toReversed(), []],
    ["a renamed parameter", base.with(0, allow("reader", "/posts/:post", GET)), []],
    ["an allow for a role that had it", [...base, allow("editor", "/posts/7", GET)], []],
    ["a reformatted condition", base.with(3, { ...base[3], when: "(item.owner===user.id)" }), []],
    ["a new allow", [...base, allow("editor", "/drafts", GET)], ["+ editor,admin GET /drafts"]],
    ["a lower role", base.with(1, allow("editor", "/users/*")), ["+ editor * /users/*"]],
    [
      "one more method",
      base.with(0, allow("reader", "/posts/:id", { methods: ["GET", "DELETE"] })),
      ["+ reader,editor,admin DELETE /posts/:id"],
    ],
    ["fewer methods", base.with(1, allow("admin", "/users/*", GET)), ["- admin *-GET /users/*"]],
    [
      "HEAD alone",
      base.with(0, allow("reader", "/posts/:id", { methods: "HEAD" })),
      ["- reader,editor,admin GET /posts/:id"],
    ],
    ["a narrower path", base.with(1, allow("admin", "/users/:id")), ["- admin * /users/*"]],
    ["a new deny", [...base, deny("editor", "/users/root")], ["- editor + admin,admin * /users/root"]],
    [
      "a new condition",
      base.with(1, allow("admin", "/users/*", { when: "user.mfa" })),
      ["- admin * /users/*"],
    ],
    [
      "a dropped condition",
      base.with(3, allow("authenticated", "/posts/:id", { methods: "PUT" })),
      ["+ authenticated PUT /posts/:id"],
    ],
    [
      "an edited condition",
      base.with(3, { ...base[3], when: "item.team === user.team" }),
      ["? authenticated PUT /posts/:id", "- authenticated PUT /posts/:id"],
    ],
    ["another loader", base.with(3, { ...base[3], loader: "draft" }), ["? authenticated PUT /posts/:id"]],
  ])("%s", async (_edit, routes, expected) => {
    expect(await diff({ roles, routes: base }, { roles, routes })).toEqual(expected);
  });

  it("finds the gain of a user with two roles", async () => {
    expect(await diff([allow("admin", "/a"), deny("intern", "/a")], [allow("admin", "/a")])).toEqual([
      "+ intern + admin * /a",
    ]);
  });

  it("sees that a file with no object rule left is open", async () => {
    expect(await diff([allow("admin", "/a")], [])).toEqual(["+ anonymous,authenticated * *"]);
  });

  it("follows scoped roles", async () => {
    const [one, two] = ["admin", "member"].map((role) => [allow(`${role}@orgs/:org`, "/orgs/:org", GET)]);
    expect(await diff(one, two, { roles: { admin: ["member"] } })).toEqual([
      "+ member@orgs/:org GET /orgs/:org",
    ]);
  });

  it("does not judge a change that only a stricter router sees", async () => {
    expect((await diff([allow("a", "/Posts", GET)], [allow("a", "/posts", GET)]))[0]).toBe("? a GET /posts");
  });
});

describe("rows", () => {
  const base = [
    ["GET", "/posts", "true"],
    ["GET", "/posts/:id", true, "true"],
    ["PUT", "/posts/:id", true, "_.includes(user.roles, 'editor')"],
    DENY_ALL,
  ];

  it.each([
    ["another order before the deny-all", [base[2], base[1], base[0], DENY_ALL], []],
    ["a new row", [["GET", "/me", true, "true"], ...base], ["+ authenticated GET /me"]],
    [
      "a row that falls behind the deny-all",
      [base[0], base[1], DENY_ALL, base[2]],
      ["- authenticated PUT /posts/:id"],
    ],
    ["a removed row", base.toSpliced(1, 1), ["- authenticated GET /posts/:id"]],
    ["no login", base.with(1, ["GET", "/posts/:id", "true"]), ["+ anonymous GET /posts/:id"]],
    ["a login", base.with(0, ["GET", "/posts", true, "true"]), ["- anonymous GET /posts"]],
    ["no deny-all", base.slice(0, -1), ["+ anonymous,authenticated * *"]],
    [
      "a restricting row with params",
      [["GET", "/posts", { all: "true" }, true, "true"], ...base],
      ["- anonymous GET /posts"],
    ],
  ])("%s", async (_edit, routes, expected) => {
    expect(await diff(base, routes)).toEqual(expected);
  });

  it("finds the gain where params narrow a row", async () => {
    expect(await diff([["GET", "/a", true, "true"]], [["GET", "/a", { q: "x" }, true, "true"]])).toEqual([
      "+ anonymous GET /a",
    ]);
  });

  it("finds a gain that only an odd spelling has", async () => {
    const kept = [["GET", "/a/:id", "true"], DENY_ALL];
    const { gains } = await changesBetween(
      policyOf([["GET", "/a", true, "true"], ...kept]),
      policyOf(kept),
      toSettings({}),
    );
    expect(gains).toMatchObject([
      { why: expect.stringContaining("URL variant"), example: { request: { path: "/a/;x" } } },
    ]);
  });

  it("does not judge loaders that change places", async () => {
    const rows = [
      ["GET", "/a/*", "org", "true"],
      ["GET", "/a/:id", "!req.org.locked"],
    ];
    expect(await diff(rows, rows.toReversed())).toEqual(["? anonymous,authenticated GET /a/:id"]);
  });
});

describe("roles and permissions", () => {
  const routes = [
    allow("editor", "/drafts", GET),
    allow("authenticated", "/posts", { methods: "PUT", when: "can('edit', 'posts')" }),
  ];
  const base = { roles, permissions: { admin: { posts: ["edit"] } }, routes };

  it.each([
    ["a new inclusion", { roles: { ...roles, intern: ["editor"] } }, ["+ intern GET /drafts"]],
    ["a lost inclusion", { roles: { editor: ["reader"] } }, ["- admin GET /drafts"]],
    ["a role that nothing names", { roles: { ...roles, guest: ["reader"] } }, []],
    ["a new permission", { permissions: { editor: { posts: ["edit"] } } }, ["+ editor PUT /posts"]],
    ["a lost permission", { permissions: {} }, ["- admin PUT /posts"]],
    ["a permission that nothing asks for", { permissions: { admin: { posts: ["edit", "pin"] } } }, []],
    [
      "a list in place of an inclusion",
      { roles: { editor: ["reader"] }, routes: routes.with(0, allow(["admin", "editor"], "/drafts", GET)) },
      [],
    ],
  ])("%s", async (_edit, edit, expected) => {
    expect(await diff(base, { ...base, ...edit })).toEqual(expected);
  });

  it("finds the gain of leaving a denied role", async () => {
    const rules = [allow("*", "/a", GET), deny("outsider", "/a")];
    expect(await diff({ roles: { guest: ["outsider"] }, routes: rules }, rules)).toEqual(["+ guest GET /a"]);
  });

  it("finds a new permission on a path", async () => {
    const rules = [allow("authenticated", "*", { when: "can(req.method, req.path)" })];
    expect(await diff(rules, { permissions: { editor: { "/posts/:id": ["PUT"] } }, routes: rules })).toEqual([
      "+ editor PUT *",
    ]);
  });
});

describe("the command", () => {
  it("exits with 1 for a gain, and with 0 for a loss or for nothing", async () => {
    const { run } = project({
      "a.yaml": "routes: [{ allow: a, path: /a }]",
      "ab.yaml": "routes: [{ allow: [a, b], path: /a }]",
    });
    expect(await run(["diff", "a.yaml", "ab.yaml"])).toMatchObject({
      code: 1,
      out: expect.stringContaining(`GET /a --user '{"id":"1","roles":["b"]}'  403 -> 200`),
    });
    expect((await run(["diff", "ab.yaml", "a.yaml"])).code).toBe(0);
    expect(
      await run(["diff", "-", "a.yaml"], { input: '{"routes":[{"allow":"a","path":"/a"}]}' }),
    ).toMatchObject({ code: 0, out: "No change in access.\n" });
  });

  it("gives examples in the app's own fields", async () => {
    const { json } = await cansec([
      "diff",
      "rules.yaml",
      "rules-edited.yaml",
      "--json",
      "--init",
      '{fields:{id:"sub",roles:"realm.roles"}}',
    ]);
    expect(json().gains[0].example.request.user).toEqual({ sub: "1", realm: { roles: ["reader"] } });
  });

  it("keeps a user's text as text in Markdown", async () => {
    const rules = JSON.stringify({ routes: [allow("a|`<b>@all", "/a", { when: "user.a || '\u001b[2J'" })] });
    const { run } = project({ "old.json": '{"routes":[{"deny":"*","path":"*"}]}', "new.json": rules });
    const { out } = await run(["diff", "old.json", "new.json", "--markdown"]);
    expect(out).toContain("<code>a&#124;&#96;&#60;b&#62;&#64;all</code>");
    expect(out).not.toContain("\u001b");
    for (const row of out.split("\n").filter((line) => line.startsWith("|")))
      expect(row.split("|")).toHaveLength(6);
  });
});
