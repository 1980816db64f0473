import { pbkdf2Sync, scryptSync } from "node:crypto";
import { runInNewContext } from "node:vm";
import argon2 from "@node-rs/argon2";
import bcrypt from "bcryptjs";
import { describe, expect, it, vi } from "vitest";
import { readAuthorization } from "../../src/authentication/methods/credentials.js";
import { LIMITS } from "../../src/core/limits.js";
import { HashThreads } from "../../src/passwords/hash-threads.js";
import { hashPassword, passwordValidator, verifyPassword } from "../../src/passwords.js";
import { memoryDirectory } from "../support/databases.js";
import { basic, captureWarnings, instance } from "../support/users.js";
import { authenticate } from "./support.js";

const [COMPOSED, DECOMPOSED] = ["gr\u00fcn", "gru\u0308n"];
const ANN = { id: 1 };
const validatorOf = (passwordHash, options = {}) =>
  passwordValidator({ findUser: (login) => login === "ann" && { id: 1, passwordHash }, cost: 4, ...options });
const latin1 = (text) => ({ Authorization: `Basic ${btoa(text)}` });

describe("a password in Unicode", () => {
  it.each([
    ["composed", COMPOSED],
    ["decomposed", DECOMPOSED],
  ])("opens an existing hash of its %s form, however it is typed", async (_form, set) => {
    const hash = bcrypt.hashSync(set, 4);
    for (const typed of [COMPOSED, DECOMPOSED]) {
      expect([await verifyPassword(typed, hash), await validatorOf(hash)("ann", typed)]).toEqual([true, ANN]);
    }
    expect(await verifyPassword("grun", hash)).toBe(false);
    expect(bcrypt.compareSync(set, await hashPassword(set, { cost: 4 }))).toBe(true);
  });

  it("opens by any form when it was set partly composed, and an existing hash of that as typed", async () => {
    const mixed = "Vi\u00ea\u0323t";
    const hash = await hashPassword(mixed, { cost: 4 });
    for (const typed of [mixed, "Vi\u1ec7t", "Vie\u0323\u0302t"])
      expect(await verifyPassword(typed, hash)).toBe(true);
    expect(await verifyPassword(mixed, bcrypt.hashSync(mixed, 4))).toBe(true);
  });

  it("may be over 72 bytes in one form, if it fits in the other", async () => {
    const typed = "u\u0308".repeat(30);
    expect(await verifyPassword(typed, await hashPassword(typed, { cost: 4 }))).toBe(true);
  });

  it("is not normalised when it is very long", async () => {
    const verify = vi.fn(() => false);
    await validatorOf("other", { verify })("ann", COMPOSED.padEnd(LIMITS.normalizedPasswordLength + 1));
    expect(verify).toHaveBeenCalledOnce();
  });

  it("opens a directory's account", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", COMPOSED.repeat(3));
    const cansec = instance({ directory, validate: undefined });
    expect((await authenticate(cansec, basic("ann", DECOMPOSED.repeat(3)))).status).toBe(200);
  });
});

describe("Basic in Latin-1", () => {
  it("logs in, and is one attempt with one reading", async () => {
    const validate = vi.fn((login, password) => password === "£5" && { login });
    const cansec = instance({ validate, throttle: { attempts: 2 } });
    const statuses = [];
    for (const password of ["£5", "£6", "£7", "£5"])
      statuses.push((await authenticate(cansec, latin1(`zoë:${password}`))).status);
    expect(statuses).toEqual([200, 401, 401, 429]);
    expect(validate.mock.calls.map(([login, password]) => login + password)).toEqual([
      "zoë£5",
      "zoë£6",
      "zoë£7",
    ]);
  });

  it("does not cover damaged UTF-8 or Windows-1252", () => {
    for (const text of ["ann:\xe2\x82", "ann:\x805"])
      expect(readAuthorization(latin1(text).Authorization).credentials).toBeUndefined();
  });
});

describe("truncate", () => {
  const long = "пароль".repeat(9).slice(0, 50);
  const hash = bcrypt.hashSync(long, 4);

  it("admits by the first 72 bytes, and makes no new hash of them", async () => {
    const [warnings, run] = [captureWarnings(), vi.spyOn(HashThreads.prototype, "run")];
    const validate = validatorOf(hash, { truncate: true, cost: 5, rehash() {} });
    expect(await validate("ann", long)).toEqual(ANN);
    expect(run).toHaveBeenCalledOnce();
    expect([await validate("ann", `я${long}`), warnings]).toEqual([undefined, []]);
  });

  it("is named in one warning, when it would have admitted", async () => {
    const [warnings, validate] = [captureWarnings(), validatorOf(hash)];
    expect([await validate("ann", `я${long}`), warnings]).toEqual([undefined, []]);
    expect([await validate("ann", long), await validate("ann", long)]).toEqual([undefined, undefined]);
    expect(warnings).toEqual([expect.stringContaining("truncate: true")]);
  });
});

describe("verify", () => {
  const scrypt = (password) => scryptSync(password, "salt", 32, { N: 16 }).toString("hex");
  const pbkdf2 = (password) => pbkdf2Sync(password, "salt", 10, 32, "sha256").toString("hex");

  it.each([
    [
      "argon2",
      (password) => argon2.hashSync(password, { memoryCost: 64 }),
      (password, hash) => argon2.verify(hash, password),
    ],
    ["scrypt", scrypt, (password, hash) => scrypt(password) === hash],
    ["PBKDF2", pbkdf2, (password, hash) => pbkdf2(password) === hash],
  ])("checks %s, until rehash has stored a bcrypt hash", async (_kind, make, check) => {
    const account = { id: 1, passwordHash: make(COMPOSED) };
    const [oldHash, verify] = [account.passwordHash, vi.fn(check)];
    const rehash = vi.fn((found, passwordHash) => Object.assign(found, { passwordHash }));
    const validate = passwordValidator({ findUser: () => account, verify, rehash, cost: 4 });
    expect([await validate("ann", "wrong"), await validate("ann", undefined)]).toEqual([undefined, ANN]);
    expect(verify.mock.calls).toEqual([["wrong", oldHash, account]]);
    expect(await validate("ann", DECOMPOSED)).toEqual(ANN);
    await vi.waitFor(() =>
      expect(rehash.mock.calls).toEqual([[account, expect.stringMatching(/^\$2b\$04/), oldHash]]),
    );
    verify.mockClear();
    expect([await validate("ann", COMPOSED), await validate("ann", "wrong")]).toEqual([ANN, undefined]);
    expect(verify).not.toHaveBeenCalled();
  });

  it.each([1, "true", {}, undefined])("says no with %j, and warns", async (answer) => {
    const warnings = captureWarnings();
    expect(await validatorOf("other", { verify: async () => answer })("ann", "pw")).toBeUndefined();
    expect(warnings).toEqual([expect.stringContaining("Return true or false")]);
  });

  it.each([null, "", { salt: "a" }])("is not asked about the hash %j", async (hash) => {
    captureWarnings();
    expect(await validatorOf(hash, { verify: () => true })("ann", "pw")).toBeUndefined();
  });

  it.each([
    [300, 300],
    [60_000, LIMITS.verifyPaddingMs],
  ])(
    "that takes %i ms delays every other refusal by %i, after the same bcrypt work",
    async (takes, delay) => {
      vi.useFakeTimers({ toFake: ["performance"] });
      const run = vi.spyOn(HashThreads.prototype, "run").mockResolvedValue(-1);
      const wait = vi.spyOn(globalThis, "setTimeout").mockImplementation((done) => done());
      const accounts = {
        other: { passwordHash: "other" },
        bcrypt: { passwordHash: bcrypt.hashSync("pw", 4) },
      };
      const verify = () => vi.advanceTimersByTime(takes) && false;
      const validate = passwordValidator({ findUser: (login) => accounts[login], verify, cost: 4 });
      for (const login of ["other", "bcrypt", "unknown"]) await validate(login, COMPOSED);
      expect(wait.mock.calls.map(([, ms]) => ms)).toEqual([2 * delay, 2 * delay]);
      expect(run.mock.calls.map(([forms, hash]) => [forms.length, hash.slice(0, 7)])).toEqual(
        Array(3).fill([2, "$2b$04$"]),
      );
    },
  );
});

it.each([new Error("no table"), runInNewContext("new Error('no table')")])(
  "throws an Error that findUser or verify returns",
  async (error) => {
    for (const password of ["pw", undefined])
      await expect(passwordValidator({ findUser: async () => error })("ann", password)).rejects.toBe(error);
    await expect(validatorOf("other", { verify: () => error })("ann", "pw")).rejects.toBe(error);
  },
);

describe("rehash", () => {
  const cheap = bcrypt.hashSync("pw", 4);
  const newHashes = (run) => run.mock.calls.filter(([given]) => typeof given === "string").length;

  it("raises a lower cost only, and only after a right password", async () => {
    const [run, rehash] = [vi.spyOn(HashThreads.prototype, "run"), vi.fn()];
    await validatorOf(cheap, { rehash })("ann", "pw");
    const validate = validatorOf(cheap, { rehash, cost: 5 });
    for (const password of ["wrong", undefined]) await validate("ann", password);
    expect(newHashes(run)).toBe(0);
    await validate("ann", "pw");
    await vi.waitFor(() => expect(rehash.mock.calls[0][1]).toMatch(/^\$2b\$05/));
  });

  it.each([
    ["throws", () => JSON.parse("{")],
    ["rejects", (_account, hash, old) => Promise.reject(new Error(`update ${hash} where ${old}`))],
    ["returns an Error", () => new Error("read-only")],
  ])("lets the login pass when it %s, and warns with no hash", async (_how, rehash) => {
    const warnings = captureWarnings();
    expect(await validatorOf(cheap, { rehash, cost: 5 })("ann", "pw")).toEqual(ANN);
    await vi.waitFor(() => expect(warnings).toEqual([expect.stringMatching(/^"rehash" failed[^$]*$/)]));
  });

  it("holds up no login when it hangs, and runs once for an account and for few at a time", async () => {
    const run = vi.spyOn(HashThreads.prototype, "run");
    const validate = passwordValidator({
      findUser: (login) => ({ id: 1, passwordHash: `hash of ${login}` }),
      verify: () => true,
      rehash: () => new Promise(() => {}),
      cost: 4,
    });
    for (let at = 0; at < 3; at++) expect(await validate("ann", "pw")).toEqual(ANN);
    expect(newHashes(run)).toBe(1);
    for (let at = 0; at < 2 * LIMITS.pendingRehashes; at++) await validate(`user ${at}`, "pw");
    expect(newHashes(run)).toBe(LIMITS.pendingRehashes);
  });
});
