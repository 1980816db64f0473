import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, vi } from "vitest";
import { createUserLookup } from "../../src/authentication/user-lookup.js";

const user = { id: 1 };
const userFor = async (validate, password) =>
  (await createUserLookup(validate)("ann", password)).user || undefined;

const returnsTimer = (_login, password, callback) => setTimeout(() => callback(password === "pw", user), 2);
const returnsRow = async (_login, password, callback) => returnsTimer(_login, password, callback) && user;
const returning = async (_login, password) => password === "pw" && user;

class Accounts {
  #user = user;
  async find(_login, password) {
    // The word arguments in a comment, or (...rest) in it, changes nothing.
    return password === "pw" && this.#user;
  }
}

describe("validate", () => {
  it.each([
    ["calls back", returnsTimer],
    ["calls back after its promise gave the user", returnsRow],
    ["is a (...args) wrapper", (...args) => returnsTimer(...args)],
    ["is an async wrapper", async (...args) => returnsRow(...args)],
    ["names the login and wraps the rest", (login, ...rest) => returnsTimer(login, ...rest)],
    ["names both and wraps the rest", (login, password, ...rest) => returnsRow(login, password, ...rest)],
    [
      "has a default for its callback",
      (login, password, callback = () => {}) => returnsRow(login, password, callback),
    ],
    [
      "reads arguments",
      function (_login, _password) {
        // biome-ignore lint/complexity/noArguments: the form under test
        return returnsTimer.apply(this, arguments);
      },
    ],
    ["is a bound wrapper", ((...args) => returnsTimer(...args)).bind(null)],
    [
      "is bound, with a default for its callback",
      (async (_login, password, callback = () => {}) => callback(password === "pw", user) ?? user).bind(null),
    ],
    ["is bound, and wraps the rest", ((login, ...rest) => returnsTimer(login, ...rest)).bind(null)],
    ["returns a promise", returning],
    ["returns at once", (_login, password) => (password === "pw" ? user : null)],
    ["has a default for its password", (_login, password = [1, 2].join()) => password === "pw" && user],
    ["is a bound method", Accounts.prototype.find.bind(new Accounts())],
    [
      "is a spy that kept its length",
      Object.defineProperty((...args) => returning(...args), "length", { value: 2 }),
    ],
  ])("admits only the right password when it %s", async (_name, validate) => {
    expect(await userFor(validate, "pw")).toBe(user);
    expect(await userFor(validate, "wrong")).toBeUndefined();
  });

  it("refuses success with no user, and heeds only the first answer", async () => {
    expect(await userFor((_login, _password, callback) => callback(true, null))).toBeUndefined();
    expect(
      await userFor((_login, _password, callback) => [callback(false), callback(true, user)]),
    ).toBeUndefined();
  });

  it("takes neither an error nor a promise for success", async () => {
    await expect(
      userFor((_login, _password, callback) => callback(new Error("db down"), user)),
    ).rejects.toThrow("db down");
    await expect(userFor((_login, _password, callback) => callback(sleep(1, false), user))).rejects.toThrow(
      "Await it",
    );
  });

  it("does not wait for ever on a wrapper round the returning form", async () => {
    vi.useFakeTimers();
    const failure = expect(userFor((...args) => returning(...args), "pw")).rejects.toThrow(
      "declare it as (username, password)",
    );
    await vi.advanceTimersByTimeAsync(10_000);
    await failure;
  });
});
