import express from "express";
import request from "supertest";
import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";

const USERS = [
  { allow: "*", actions: "read", when: "item.gone !== true" },
  { deny: "*", actions: "read", fields: "salary", when: "!same(item.id, user.id)" },
];
const [ANN, BOB] = [
  { id: "ann", salary: 1 },
  { id: "bob", salary: 2 },
];

async function sent(answer) {
  return (await request(express().get("/", (_req, res) => res.json(answer()))).get("/")).body;
}

describe("a grant to a scoped role", () => {
  const posts = [{ orgId: 7 }, { orgId: 8 }, {}];
  const granting = (role, rule = { allow: "viewer@orgs/:orgId", actions: "read" }) =>
    init({ permissions: { [role]: { posts: "read" } }, resources: { posts: [rule] } });

  it.each([
    ["editor@orgs/7", "editor@orgs/7", [{ orgId: 7 }]],
    ["editor@orgs/7", "editor@/", [{ orgId: 7 }]],
    ["editor@orgs/7", "editor@orgs/8", []],
    ["editor@teams/7", "editor@teams/7", []],
    ["editor@/", "editor@/", posts],
    ["editor", "editor", posts],
  ])("to %s gives %s the records %j", async (granted, held, expected) => {
    const [cansec, user] = [granting(granted), { roles: [held] }];
    expect(await sent(() => cansec.pick(user, "read", "posts", posts))).toEqual(expected);
    expect(cansec.can(user, "read", "posts")).toBe(expected === posts);
  });

  it("is in the filter", () =>
    expect(granting("editor@orgs/7").filter({ roles: ["editor@orgs/7"] }, "read", "posts")).toMatchObject({
      condition: { field: ["orgId"], op: "id", values: ["7"] },
    }));

  it("gives nothing where no rule tells a record's scope", () => {
    const cansec = granting("editor@orgs/7", { allow: "admin", actions: "read" });
    expect(cansec.filter({ roles: ["editor@orgs/7"] }, "read", "posts")).toEqual({ kind: "none" });
  });
});

describe("a related record", () => {
  const cansec = init({
    resources: {
      users: USERS,
      posts: [
        { allow: "*", actions: "read", when: "can('read', 'users', item.author)" },
        { allow: "*", actions: "read", when: "item.seats.some((seat) => can('read', 'users', seat.user))" },
      ],
      comments: [{ allow: "*", actions: "read", when: "can('read', 'posts', item.post)" }],
    },
  });

  it("is picked by its own rules, at any depth", async () => {
    const post = {
      author: BOB,
      seats: [{ user: ANN }, { user: BOB }, { user: { gone: true } }, { user: 4 }],
    };
    expect(await sent(() => cansec.pick(ANN, "read", "comments", { post }))).toEqual({
      post: { author: { id: "bob" }, seats: [{ user: ANN }, { user: { id: "bob" } }, {}, { user: 4 }] },
    });
    expect(post.author).toEqual({ id: "bob", salary: 2 });
  });

  it("has its hidden fields kept out of a search", () => {
    const by = (field) => () => JSON.stringify(cansec.filter(ANN, "read", "posts", { fields: [field] }));
    expect(by("author.salary")()).toContain('["author","id"]');
    expect(by("author.name")()).not.toContain('["author","id"]');
    expect(by("seats.user.salary")).toThrow(/is in a list of records/);
  });
});

describe("a filter with fields", () => {
  const filterOf = (users, options) => init({ resources: { users } }).filter(ANN, "read", "users", options);

  it("counts only the allows that give all of each", () => {
    const rules = [{ allow: "*", actions: "read", fields: ["name", "address.city"] }];
    const kinds = ["name", "address.city", "address", "salary"].map(
      (field) => filterOf(rules, { fields: [field] }).kind,
    );
    expect(kinds).toEqual(["all", "all", "none", "none"]);
  });

  it("throws for a deny that no query can express", () => {
    const rules = [USERS[0], { ...USERS[1], when: "item.a === item.b.trim()" }];
    expect(() => filterOf(rules, { fields: ["salary"] })).toThrow(/rule 2 of "users": it hides salary/);
  });

  it.each([[["salary"]], [{ field: ["salary"] }], [{ fields: "salary" }], [{ fields: [undefined] }]])(
    "refuses the options %j",
    (options) => expect(() => filterOf(USERS, options)).toThrow(/last argument of filter/),
  );
});

it("hides a field under any key of a path with a star", () => {
  const hooks = [USERS[0], { deny: "*", actions: "read", fields: "hooks.*.secret" }];
  const pick = (item) => init({ resources: { hooks } }).pick(ANN, "read", "hooks", item);
  expect(pick({ hooks: { a: { url: 1, secret: 2 } } })).toEqual({ hooks: { a: { url: 1 } } });
  expect(pick({ hooks: [{ url: 1, secret: 2 }] })).toEqual({ hooks: [{ url: 1 }] });
});

describe("permitted", () => {
  const cansec = init({
    permissions: { admin: { posts: "*" } },
    resources: {
      posts: [
        { allow: "authenticated", actions: "read" },
        { allow: "editor", actions: "update", fields: ["title", "summary"] },
        { deny: "*", actions: "read", fields: ["pin", "lines.cost"] },
      ],
    },
  });
  const post = { id: 1, title: "a", pin: 7, lines: [{ text: "a", cost: 1 }] };

  it("gives each action with its fields", () => {
    expect(cansec.permitted({ roles: ["editor"] }, "posts", post)).toEqual({
      read: ["id", "title", "lines.text"],
      update: ["title", "summary"],
    });
    expect(cansec.permitted(undefined, "posts", post)).toEqual({});
    expect(() => cansec.permitted(ANN, "posts", Promise.resolve(post))).toThrow(/await/);
  });

  it("spells out a star, and does not tell which hidden fields a record has", () => {
    const permitted = cansec.permitted({ roles: ["admin"] }, "posts", post);
    expect(Object.keys(permitted).sort()).toEqual(["create", "delete", "read", "update"]);
    expect(permitted.update).toEqual(["id", "title", "lines"]);
  });
});
