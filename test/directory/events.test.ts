import { describe, expect, it } from "vitest";
import { MEMORY } from "../../src/core/directory.js";
import { ACCOUNT_LIMITS } from "../../src/core/limits.js";
import { eventIdAt } from "../../src/directory/accounts/events.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { insertAll } from "../../src/directory/storage/bulk.js";
import { DATABASES, memoryDirectory } from "../support/databases.js";
import { advanceClock } from "../support/users.js";
import { allPages, soon } from "./support.js";

const failure = (directory, username, address = "10.0.0.1") =>
  directory[MEMORY].logins.note({ action: "loginFailed", username, address, reason: "wrong-credentials" });
const login = (directory, userId) =>
  directory[MEMORY].logins.note({ action: "login", userId, username: userId, address: "10.0.0.1" });

for (const { name, skip, create } of DATABASES) {
  describe.skipIf(skip)(`logins in the audit log on ${name}`, () => {
    it("stand among the changes by time, on every page and within dates", async () => {
      const directory = await create().open();
      const times = [];
      for (const user of ["a", "b", "c"]) {
        advanceClock(100);
        times.push(new Date());
        await directory.assign(user, "staff");
        advanceClock(1);
        login(directory, user);
      }
      const list = async (query) =>
        (await allPages(directory.listAudit, { limit: 1, ...query })).map(
          ({ action, user }) => `${action} ${user}`,
        );
      expect(await list({ logins: true })).toEqual([
        "login c",
        "assign c",
        "login b",
        "assign b",
        "login a",
        "assign a",
      ]);
      expect(await list({ logins: true, from: times[1], before: times[2].toISOString() })).toEqual([
        "login b",
        "assign b",
      ]);
      expect(await list({ from: times[1] })).toEqual(["assign c", "assign b"]);
    });
  });
}

it("names a user who exists in a failure, and never what was typed", async () => {
  const directory = await memoryDirectory();
  await directory.createAccount("ann@example.com", "plum kettle orbit");
  for (const typed of ["ANN@example.com", "my secret password", "nul\0"]) failure(directory, typed);
  const { items } = await directory.listAudit({ logins: true, search: "loginFailed" });
  expect(items.map(({ user }) => user).sort()).toEqual(["ann@example.com", null, null]);
  expect(JSON.stringify(items)).not.toContain("secret");
});

it("counts a flood in a bounded number of entries, and lets it push no login out", async () => {
  const directory = await memoryDirectory();
  const { accounts } = directoryInternalsOf(directory);
  const old = (action, at) => ({ id: eventIdAt(at), at, action, user_id: null, details: "{}" });
  const full = Array.from({ length: ACCOUNT_LIMITS.keptEvents }, (_, at) => old("loginFailed", at + 1));
  await accounts.write("owner", (db) => insertAll(db, "events", [old("login", 0), ...full]));
  advanceClock(0);
  for (let at = 0; at < 20_000; at++) failure(directory, `user${at % 5000}`);
  const items = await allPages(directory.listAudit, { logins: true, from: "2020-01-01", limit: 1000 });
  expect([items.length, items.reduce((sum, { details }) => sum + details.count, 0)]).toEqual([
    ACCOUNT_LIMITS.eventsInWindow + 1,
    20_000,
  ]);
  expect(Object.fromEntries(await accounts.reader().countBy("events", "action", {}))).toEqual({
    login: 1,
    loginFailed: ACCOUNT_LIMITS.keptEvents,
  });
});

it("removes what has expired", async () => {
  const { accounts } = directoryInternalsOf(await memoryDirectory());
  const secret = (hash, seconds) => ({
    hash,
    purpose: "reset",
    owner: "ann",
    expires: Date.now() + seconds * 1000,
    details: "{}",
  });
  await accounts.write("owner", (db) => db.insert("secrets", [secret("old", 10), secret("new", 1000)]));
  advanceClock(100);
  await accounts.write("owner", async () => {});
  await soon(() => accounts.reader().find("secrets", { fields: ["hash"] }), [{ hash: "new" }]);
});
