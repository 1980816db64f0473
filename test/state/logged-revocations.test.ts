import { expect, it, vi } from "vitest";
import { LoggedRevocations } from "../../src/state/logged-revocations.js";

function start() {
  const log = { entries: [], isDown: false, follow() {}, caughtUp() {} };
  log.append = async (entry) => {
    if (log.isDown) throw new Error("down");
    log.entries.push(entry);
  };
  return { log, store: new LoggedRevocations(log) };
}

it("stores a repeated logout once, and again only for a token that lasts longer", async () => {
  const { log, store } = start();
  await Promise.all(Array.from({ length: 100 }, () => store.revokeLogin("ann", "one", 1, 900_000)));
  await store.revokeLogin("ann", "one", 1, 900_000);
  expect(log.entries).toHaveLength(1);
  await store.revokeLogin("ann", "one", 1, 9_000_000);
  expect(log.entries.map(({ expires }) => expires > Date.now() + 9_000_000)).toEqual([false, true]);
});

it("rejects while the log is down, counts the revocations meanwhile, and stores each once afterwards", async () => {
  const { log, store } = start();
  log.isDown = true;
  for (const _ of [1, 2, 3])
    await expect(store.revokeLogin("ann", "one", 1, 900_000)).rejects.toThrow("down");
  await expect(store.revokeUser("bob", 900_000)).rejects.toThrow("down");
  expect(store.revocations("ann", ["one", "two"]).ids).toEqual(["one"]);
  expect(store.revocations("bob", []).upTo).toBeLessThan(await store.now());
  log.isDown = false;
  await vi.waitFor(() => expect(log.entries.map(({ userKey }) => userKey)).toEqual(["ann", "bob"]), 10_000);
});
