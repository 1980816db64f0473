import { createHash, randomBytes } from "node:crypto";
import bcrypt from "bcryptjs";
import { Mongoose } from "mongoose";
import { describe, expect, it, vi } from "vitest";
import { passwordVersionOf } from "../../src/core/password-version.js";
import { hashWholePassword } from "../../src/passwords/hashes.js";
import { passwordValidator } from "../../src/passwords/validator.js";

const random = (bytes, encoding) => randomBytes(bytes).toString(encoding).replace(/=+$/, "");
const digest = (algorithm, text) => createHash(algorithm).update(text).digest("hex");
const FIXED_SALT = "$2b$04$abcdefghijklmnopqrstuu";

/** Each call is another server's, which shares nothing but the account. */
const versionIn = async (account, options = {}) =>
  passwordVersionOf(
    await passwordValidator({ findUser: () => account, verify: () => true, ...options })("ann", undefined),
  );
const versionOf = (passwordHash, options) => versionIn({ id: "ann", passwordHash }, options);

async function rehashed(passwordHash, cost) {
  const rehash = vi.fn();
  await passwordValidator({ findUser: () => ({ passwordHash }), verify: () => true, rehash, cost })(
    "ann",
    "pw",
  );
  await vi.waitFor(() => expect(rehash).toHaveBeenCalled(), { timeout: 60_000, interval: 5 });
  return rehash.mock.calls[0][1];
}

const SALTED = {
  bcrypt: (password) => bcrypt.hashSync(password, 4),
  "bcrypt with one salt for all": (password) => bcrypt.hashSync(password, FIXED_SALT),
  "bcrypt as bytes": (password) => Buffer.from(bcrypt.hashSync(password, 4)),
  "Spring's bcrypt": (password) => `{bcrypt}${bcrypt.hashSync(password, 4)}`,
  argon2: () => `$argon2id$v=19$m=19456,t=2,p=1$${random(16, "base64")}$${random(32, "base64")}`,
  "Django's PBKDF2": () => `pbkdf2_sha256$600000$${random(6, "hex")}$${random(32, "base64")}=`,
  "Werkzeug's scrypt": () => `scrypt:32768:8:1$${random(8, "hex")}$${random(64, "hex")}`,
  "salt:digest": () => `${random(16, "hex")}:${random(64, "hex")}`,
  "digest.salt": () => `${random(64, "hex")}.${random(8, "hex")}`,
};
const UNSALTED = {
  MD5: (password) => digest("md5", password),
  "SHA-256": (password) => digest("sha256", password),
  "Django's SHA-1": (password) => `sha1$$${digest("sha1", password)}`,
  "PBKDF2 with its salt elsewhere": (password) => `pbkdf2_sha256$600000$${digest("sha256", password)}`,
};

it.each(Object.entries(SALTED))("changes with a new hash of %s", async (_kind, hash) => {
  const [one, other] = [hash("pw"), hash("new")];
  expect(await versionOf(one)).toMatch(/^[./A-Za-z\d]{8}$/);
  expect(await versionOf(one)).toBe(await versionOf(one));
  expect(await versionOf(one)).not.toBe(await versionOf(other));
});

it.each(Object.entries(UNSALTED))("tells nothing of a password behind %s", async (_kind, hash) => {
  expect(await versionOf(hash("pw"))).toBe(await versionOf(hash("new")));
  expect(await versionOf(hash("pw"))).not.toBe(await versionOf(SALTED.bcrypt("new")));
});

describe.each(Object.entries({ ...SALTED, ...UNSALTED }))("of %s", (_kind, hash) => {
  it("outlasts two rehashes, which any bcrypt verifies", async () => {
    const old = hash("pw");
    const [first, rival] = [await rehashed(old, 5), await rehashed(old, 5)];
    const second = await rehashed(first, 6);
    expect(first).not.toBe(rival);
    for (const next of [first, rival, second]) {
      expect(await versionOf(next)).toBe(await versionOf(old));
      expect(bcrypt.compareSync("pw", next)).toBe(true);
    }
    expect(bcrypt.getRounds(second)).toBe(6);
  });

  it("changes when the hash is removed or made unusable", async () => {
    const old = hash("pw");
    for (const gone of [undefined, null, "", "*", "disabled", `!${old}`, Buffer.alloc(0)])
      expect(await versionOf(gone)).not.toBe(await versionOf(old));
  });
});

it("changes when a hash is replaced by one that nothing checks", async () => {
  const old = await rehashed(UNSALTED.MD5("pw"), 4);
  const options = { verify: undefined };
  expect(await versionOf("this account is closed", options)).not.toBe(await versionOf(old, options));
});

it("changes with a long password", async () => {
  const [one, other] = await Promise.all(["a", "b"].map((end) => hashWholePassword("x".repeat(80) + end, 4)));
  expect(await versionOf(one)).not.toBe(await versionOf(other));
});

it("is the same for an ORM's document", async () => {
  const mongoose = new Mongoose();
  const User = mongoose.model("User", new mongoose.Schema({ local: { hash: Buffer } }));
  const hash = SALTED.bcrypt("pw");
  const account = new User({ local: { hash: Buffer.from(hash) } });
  expect(await versionIn(account, { hashField: "local.hash" })).toBe(await versionOf(hash));
});

it("is that of the hash that was checked, if the account changes meanwhile", async () => {
  const [old, next] = [SALTED.bcrypt("pw"), SALTED.bcrypt("new")];
  const account = { id: "ann", passwordHash: old };
  const validate = passwordValidator({ findUser: () => account, cost: 4 });
  const slow = validate("ann", "pw");
  await validate("ann", undefined);
  account.passwordHash = next;
  const users = [await validate("ann", undefined), await slow];
  expect(users.map(passwordVersionOf)).toEqual([await versionOf(next), await versionOf(old)]);
});

it("keeps the values that tokens hold", async () => {
  const tail = "x".repeat(31);
  const hashes = [FIXED_SALT + tail, `$2b$05$keepAbCd./12abcdefghie${tail}`, UNSALTED.MD5("pw"), null];
  expect(await Promise.all(hashes.map((hash) => versionOf(hash)))).toEqual([
    "YzFSWWG7",
    "AbCd./12",
    "unsalted",
    "unusable",
  ]);
});
