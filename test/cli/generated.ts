import fc from "fast-check";

// Small worlds, so that rules often meet.

const pick = <T>(...values: T[]) => fc.constantFrom(...values);
const some = <T>(values: T[], maxLength: number, minLength = 1) =>
  fc.subarray(values, { minLength, maxLength });

export const PATTERNS = [
  ...[
    "*",
    "/",
    "/a",
    "/a/",
    "/A",
    "/b",
    "/a/b",
    "/a/1",
    "/a/*",
    "/a/*rest",
    "/a(/*)?",
    "/a*",
    "/:p",
    "/:p/b",
    "/:p/*",
  ],
  ...[
    "/a/:id",
    "/a/:key",
    "/a/:id?",
    "/a/:id(\\d+)",
    "/a/:id(\\d*)",
    "/a/:id/b",
    "/a/:id/*",
    "/a/:id.json",
    "/a.:format?",
    "/a/b*",
    "/a:n/b",
  ],
];

export const PATHS = [
  ...[
    "/",
    "/a",
    "/a/",
    "/A",
    "/b",
    "/c",
    "/ab",
    "/a.json",
    "/a/1",
    "/a/2",
    "/a/1/",
    "/a/b",
    "/A/b",
    "/a/1/b",
    "/a/2/b",
  ],
  ...[
    "/a/1/c/d",
    "/b/b",
    "/a/1.json",
    "//a",
    "/a//",
    "/a//b",
    "/%61",
    "/%61/1",
    "/a/%31",
    "/a;x",
    "/a;x/b",
    "/a/;x",
  ],
  ...["/a/;x/b", "/a/1;x", "/a/1;x/b", "/a%2Fb", "/a/1%2Fb", "/a/b;x.json", "/a/;.json", "/a\\b#"],
];

const CONDITIONS = [
  ...["true", "false", "hasRole('x')", "!hasRole('y')", "hasRole('y') || user.vip", "can('edit', 'posts')"],
  ...[
    "!can('edit', 'posts')",
    "can(req.method, req.path)",
    "user.id === req.params.id",
    "item.owner === user.id",
  ],
  ...[
    "user && user.vip",
    "(hasRole('x') && user.no.such) || !user.vip",
    "hasRole('x@o/:id')",
    "hasRole(req.query.q)",
  ],
];

const ROLES = ["x", "y", "z"];
const METHODS = ["GET", "HEAD", "POST"];
const condition = fc.oneof(pick("true", "false"), pick(...CONDITIONS));
const loader = pick(undefined, undefined, undefined, "one", "two");
const path = fc.oneof(pick("/a/:id", "/a", "*"), pick(...PATTERNS));

const row = fc
  .tuple(
    pick("*", "GET", ...METHODS),
    path,
    pick(null, null, null, { q: "x" }, { id: "1" }),
    fc.boolean(),
    pick(null, null, null, "one", "allow"),
    condition,
  )
  .map((cells) => [...cells]);

const objectRule = fc
  .record({
    kind: pick("allow", "allow", "deny"),
    names: some(["*", "authenticated", "anonymous", ...ROLES, "x@o/:id", "y@o/:id", "x@o/1"], 2),
    methods: fc.option(some(METHODS, 2), { nil: undefined, freq: 2 }),
    path,
    loader,
    when: fc.option(condition, { nil: undefined, freq: 2 }),
  })
  .map(({ kind, names, ...rest }) => ({
    [kind]: names.map((name) => (/:id\b/.test(rest.path) ? name : name.replace(":id", "2"))),
    ...rest,
  }));

const denyAll = pick("*", "*", "GET").map((method) => [method, "*", "false"]);

const roles = fc.oneof(
  { weight: 8, arbitrary: fc.record({ z: some(["y", "x", "x@o/1"], 2, 0), y: some(["x"], 1, 0) }) },
  { weight: 1, arbitrary: fc.record({ y: some(["x"], 1, 0), "x@o/1": some(["z"], 1, 0) }) },
);
const grants = pick({}, {}, { posts: ["edit"] }, { "/a/:id": ["GET"] }, { "*": ["*"] });
const permissions = fc.record({ x: grants, z: grants, "x@o/:id": pick({}, {}, { "/a/:id": ["GET"] }) });

const fileOf = (rule: fc.Arbitrary<unknown>) =>
  fc.record({ roles, permissions, routes: fc.array(rule, { maxLength: 5 }) });
const KINDS = [
  objectRule,
  fc.oneof({ weight: 3, arbitrary: row }, denyAll),
  fc.oneof(objectRule, objectRule, row, denyAll),
];

export const file = fc.oneof(...KINDS.map(fileOf));

/** Takes one cell or key of `donor`, which is how most edits go. */
function crossed(rule, donor, at: number) {
  if (Array.isArray(rule) !== Array.isArray(donor) || rule.length !== donor.length) return donor;
  if (Array.isArray(rule)) return rule.with(at % rule.length, donor[at % rule.length]);
  const key = ["methods", "path", "loader", "when", "who"][at % 5];
  const { allow, deny, ...rest } = key === "who" ? rule : { ...rule, [key]: donor[key] };
  const names = key === "who" ? (donor.allow ?? donor.deny) : (allow ?? deny);
  return {
    [allow ? "allow" : "deny"]: names.map((name) =>
      /:id\b/.test(rest.path) ? name : name.replace(":id", "2"),
    ),
    ...rest,
  };
}

/** A file, and the same file after an edit or two. */
export const pair = fc.oneof(
  ...KINDS.map((rule) => {
    const edit = fc.record({
      kind: pick("add", "drop", "move", "cross", "cross", "roles", "permissions"),
      at: fc.nat(5),
      to: fc.nat(29),
      rule,
      roles,
      permissions,
    });
    return fc.tuple(fileOf(rule), fc.array(edit, { minLength: 1, maxLength: 2 })).map(([old, edits]) => {
      const next = { ...old, routes: [...old.routes] };
      for (const { kind, at, to, ...given } of edits) {
        const { routes } = next;
        if (kind === "roles" || kind === "permissions") next[kind] = given[kind];
        else if (kind === "add" || routes.length === 0) routes.splice(at, 0, given.rule);
        else {
          const [taken] = routes.splice(at % routes.length, 1);
          if (kind === "move") routes.splice(to % (routes.length + 1), 0, taken);
          if (kind === "cross") routes.splice(at % (routes.length + 1), 0, crossed(taken, given.rule, to));
        }
      }
      return [old, next];
    });
  }),
);

export const HELD = [
  [],
  ["x"],
  ["y"],
  ["z"],
  ["x", "z"],
  ["y", "z"],
  ["x@o/1"],
  ["y@o/1"],
  ["x@o"],
  ["z@o/2"],
  ["z@/"],
  ["x@o/1", "y"],
];

export const WORLDS = [
  { user: { id: "1" }, item: { owner: "1" } },
  { user: { id: "2", vip: true }, item: { owner: "1" }, query: { q: "x" } },
];
