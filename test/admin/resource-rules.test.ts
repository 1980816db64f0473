import { expect, it } from "vitest";
import { gridOf } from "../../src/inspection/access/grid.js";
import { listRoutesNow } from "../../src/inspection/routes.js";
import { NOTE_PATHS, serveNotes } from "./notes-app.js";

const VIEWER = 'the rule "allow viewer@orgs/:org: read notes when item.status === "published""';
const EDITOR = 'the rule "allow editor@orgs/:org: read,create notes"';
const FINDING = "whether findNote finds a record, since every record of notes is allowed";

async function start(more = []) {
  const app = await serveNotes(more);
  const ann = await app.as("ann");
  async function row(role, resource, action = "GET") {
    const query = { all: true, role, action, resource };
    const { items } = (await ann.get("permissions", query).expect(200)).body;
    return items.find((one) => one.resource === resource && one.action === action);
  }
  /** What the grid says, which must be what `cansec routes` says. */
  async function answer(role, path) {
    const [shown] = (await row(role, path)).reach.roles;
    const printed = gridOf(listRoutesNow(app.app), [role]).routes.find((one) => one.path === path);
    expect(printed.access[2]).toEqual({ who: role, ...shown });
    return shown;
  }
  const why = async (action, resource) => (await ann.get("why", { user: "bob", action, resource })).body;
  return { ...app, ann, row, answer, why };
}

it("says of each role what its real requests get", async () => {
  const { answer, reached } = await start([
    { allow: ["auditor", "intern", "banned"], actions: ["read"] },
    { allow: "owner", actions: ["read"], when: "user.id === 'cat'" },
    { allow: "chief", actions: ["read"], when: "hasRole('editor')" },
    { deny: "intern", actions: ["read"], when: "item.status === 'draft'" },
    { deny: "banned", actions: ["*"] },
  ]);
  for (const [role, one, notes, every, all] of [
    ["editor@orgs/acme", "depends", 1, "no", 0],
    ["viewer@orgs/globex", "depends", 1, "no", 0],
    ["editor@orgs", "depends", 4, "no", 0],
    ["editor@org/acme", "no", 0, "no", 0],
    ["editor@orgs/acme/teams/1", "no", 0, "no", 0],
    ["editor", "no", 0, "no", 0],
    ["auditor", "depends", 4, "yes", 1],
    ["intern", "depends", 2, "no", 0],
    ["banned", "no", 0, "no", 0],
    ["chief", "no", 0, "no", 0],
    ["owner", "depends", 4, "depends", 1],
  ]) {
    expect([
      role,
      (await answer(role, "/notes/:id")).access,
      (await reached(role, NOTE_PATHS)).length,
      (await answer(role, "/all-notes")).access,
      (await reached(role, ["/all-notes"])).length,
    ]).toEqual([role, one, notes, every, all]);
  }
}, 30_000);

it("names the rules, and after a grant only what is left", async () => {
  const { ann, answer, reached } = await start([
    { deny: "intern", actions: ["read"], when: "item.org === 'acme'" },
    { deny: "temp", actions: ["read"], fields: ["status"] },
  ]);
  const role = "viewer@orgs/globex";
  expect((await answer(role, "/notes/:id")).on).toEqual([VIEWER]);
  expect((await answer("editor@orgs/acme", "/notes/:id")).on).toEqual([VIEWER, EDITOR]);
  for (const one of [role, "clerk", "intern", "temp"])
    await ann.post("grant", { role: one, actions: "read", resources: "notes" }).expect(200);
  expect((await answer(role, "/notes/:id")).on).toEqual([
    VIEWER,
    "whether the record is in the scope of a grant",
  ]);
  expect(await answer(role, "/all-notes")).toEqual({ access: "no" });
  expect(await answer("clerk", "/notes/:id")).toEqual({ access: "depends", on: [FINDING] });
  expect(await answer("clerk", "/all-notes")).toEqual({ access: "yes" });
  const paths = [...NOTE_PATHS, "/all-notes"];
  expect(await reached(role, paths)).toEqual(NOTE_PATHS.slice(1, 3));
  expect(await reached("clerk", [...paths, "/notes/9"])).toEqual(paths);
  expect((await answer("intern", "/notes/:id")).on).toEqual([
    `the rule "deny intern: read notes when item.org === 'acme'"`,
    FINDING.replace("every", "every other"),
  ]);
  expect(await reached("intern", paths)).toEqual(NOTE_PATHS.slice(1));
  expect((await answer("temp", "/all-notes")).on).toEqual([
    'whether the request has a body with a field that is forbidden by the rule "deny temp: read notes (status)"',
  ]);
});

it("marks the cells that a rule covers, and the rows whose grant opens every record", async () => {
  const { ann, row } = await start([
    { allow: "auditor", actions: ["read"] },
    { allow: "indexer", actions: ["read"], fields: ["org"] },
    { deny: "banned", actions: ["*"] },
  ]);
  const roles = ["viewer@orgs/globex", "auditor", "indexer", "banned", "editor@org/acme"];
  const { cells, effects, opens } = await row(roles, "notes", "read");
  const givesIn = (some) => some.map(({ ruled }) => ruled?.gives);
  expect(givesIn(cells)).toEqual(["some", "all", "some", "denied", undefined]);
  expect(cells[0].ruled.rules).toEqual([VIEWER]);
  expect([effects, opens]).toEqual([["counts", "covered", "counts", "blocked", "counts"], ["notes"]]);
  expect(givesIn((await row(roles, "notes", "*")).cells)).toEqual([
    "some",
    "some",
    "some",
    "denied",
    undefined,
  ]);
  expect((await row(roles, "*", "read")).opens).toEqual(["notes"]);
  expect((await row(roles, "posts", "read")).opens).toBeUndefined();
  for (const [resource, opened] of Object.entries({ notes: ["notes"], "*": ["notes"], posts: [], "/*": [] }))
    expect((await ann.get("opens", { resource })).body).toEqual({ opens: opened });
  await ann.get("opens").expect(400);
});

it('has "Why?" propose the roles that rules name, and label the grant', async () => {
  const { why } = await start([{ allow: "auditor", actions: ["read"] }]);
  const forSome = [
    { role: "viewer@orgs/:org", rule: VIEWER },
    { role: "editor@orgs/:org", rule: EDITOR },
  ];
  const wouldPass = [
    { give: ["auditor"], take: [], grant: [] },
    { give: [], take: [], grant: [{ action: "read", resource: "notes" }], opens: ["notes"] },
  ];
  expect(await why("read", "notes")).toMatchObject({ wouldPass, wouldPassForSome: forSome });
  // A role in one tenant never passes a guard that asks about every record.
  expect(await why("GET", "/all-notes")).toMatchObject({ wouldPass, wouldPassForSome: [] });
  expect(await why("GET", "/notes/1")).toMatchObject({
    wouldPass: [],
    wouldPassForSome: [...forSome, { role: "auditor" }],
  });
});
