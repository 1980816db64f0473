import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openDirectory } from "../../src/directory.js";
import { project } from "./support.js";

async function open(accounts: Record<string, string>) {
  const { cwd, run } = project();
  const url = `sqlite:${join(cwd, "app.db")}`;
  const directory = await openDirectory(url);
  onTestFinished(directory.close);
  await directory.import({
    ...(await directory.export()),
    version: 2,
    secondFactors: [],
    recoveryCodes: [],
    apiKeys: [],
    assignments: [{ user: "ann@example.com", role: "editor@orgs/acme" }],
    accounts: Object.keys(accounts).map((user) => ({ user, passwordHash: HASH, disabled: false })),
    addresses: Object.entries(accounts).map(([user, address]) => ({ user, address })),
  });
  return { directory, db: (...args) => run(["db", ...args, "--url", url]) };
}

/** Assigns to an id, and gives the warnings. */
async function start(accounts: Record<string, string>) {
  const { directory, db } = await open(accounts);
  return async (user, role) => {
    const { code, out, err } = await db("assign", user, role);
    expect([code, out]).toEqual([0, `Assigned ${role} to ${user}.\n`]);
    expect((await directory.listUsers({ id: user })).items[0].roles).toContain(role);
    return err;
  };
}

const HASH = `$2b$10$${"a".repeat(53)}`;
const ACCOUNTS = { "ann@example.com": "ann@example.com", u7: "bob@example.com" };

it.each([
  ["anne@example.com", ' Did you mean "ann@example.com"?'],
  ["bobb@example.com", ' Did you mean "bob@example.com"?'],
  ["zed", ""],
])("assigns to %s, and warns that it has no account", async (user, hint) => {
  const assign = await start(ACCOUNTS);
  expect(await assign(user, "staff")).toBe(`warning: No account has the id or address "${user}".${hint}\n`);
});

it.each(["it@example.com", "IT@example.com"])(
  "takes %s for whoever has that address now, and says whom",
  async (typed) => {
    const { directory, db } = await open({ "it@example.com": "x@example.com", y: "it@example.com" });
    expect(await db("assign", typed, "admin")).toMatchObject({
      code: 0,
      out: `Assigned admin to ${typed} (id y).\n`,
      err: "",
    });
    expect((await directory.listUsers({ role: "admin" })).items).toMatchObject([{ id: "y" }]);
    expect((await db("unassign", typed, "admin", "--json")).json()).toEqual({
      ok: true,
      changed: true,
      user: "y",
    });
  },
);

it("gives no role by an address that its account has left", async () => {
  const { directory, db } = await open({ "it@example.com": "x@example.com" });
  const { code, err } = await db("assign", "it@example.com", "admin");
  expect([code, err]).toEqual([2, expect.stringContaining("moved to x@example.com")]);
  expect((await directory.listUsers({ role: "admin" })).items).toEqual([]);
});

it.each(["editr@orgs/acme", "editor@org/acme"])(
  "assigns %s, and warns that it looks like a slip",
  async (role) => {
    const assign = await start(ACCOUNTS);
    expect(await assign("u7", role)).toBe(
      `warning: The role "${role}" is new to the directory. Did you mean "editor@orgs/acme"?\n`,
    );
  },
);

it("says nothing of a new tenant, or of an id where the directory has no accounts", async () => {
  const assign = await start({});
  expect(await assign("u8", "editor@orgs/acne")).toBe("");
});

it("warns that a grant on a named resource passes over its rules' conditions", async () => {
  const { run } = project();
  const db = async (...args) => (await run(["db", ...args, "--url", "sqlite:cansec.db"])).err;
  await db("migrate");
  expect(await db("grant", "editor", "read", "/posts", "notes")).toMatch(
    /^warning: .* rules on notes, .* every record/,
  );
  expect(await db("grant", "editor", "GET", "/posts")).toBe("");
});

it("says that an address is taken as an id where the directory has no accounts", async () => {
  expect(await (await start({}))("it@example.com", "editor@orgs/acme")).toContain("and not as an address");
});
