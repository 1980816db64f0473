import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openDirectory } from "../../src/directory.js";
import { project } from "./support.js";

async function start(accounts: Record<string, string>) {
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
  /** Gives the warnings, and holds the rest to what 1.0.0 does. */
  return async (user, role) => {
    const { code, out, err } = await run(["db", "assign", user, role, "--url", url]);
    expect([code, out]).toEqual([0, `Assigned ${role} to ${user}.\n`]);
    expect((await directory.listUsers({ id: user })).items[0].roles).toContain(role);
    return err;
  };
}

const HASH = `$2b$10$${"a".repeat(53)}`;
const ACCOUNTS = { "ann@example.com": "ann@example.com", u7: "bob@example.com" };

it.each([
  ["anne@example.com", ' Did you mean "ann@example.com"?'],
  ["Ann@example.com", ' The account with this address has the id "ann@example.com".'],
  ["bob@example.com", ' The account with this address has the id "u7".'],
  ["zed", ""],
])("assigns to %s, and warns that it has no account", async (user, hint) => {
  const assign = await start(ACCOUNTS);
  expect(await assign(user, "staff")).toBe(`warning: No account has the id "${user}".${hint}\n`);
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
  expect(await assign("anne@example.com", "editor@orgs/acne")).toBe("");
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
