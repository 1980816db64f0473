import { Worker } from "node:worker_threads";
import bcrypt from "bcryptjs";
import express from "express";
import { describe, expect, it, vi } from "vitest";
import { hashPassword, passwordValidator, verifyPassword } from "../../src/passwords.js";
import { expressFramework, reply, serve } from "../support/server.js";
import { basic, bearer, captureWarnings, instance, tokenOf } from "../support/users.js";

const passwordHash = await hashPassword("pw", { cost: 4 });

describe("hashes", () => {
  it("are salted, at cost 10 by default", async () => {
    const [first, second] = [await hashPassword("pässword"), await hashPassword("pässword")];
    expect(first).toMatch(/^\$2b\$10\$/);
    expect(first).not.toBe(second);
    expect([await verifyPassword("pässword", first), await verifyPassword("password", first)]).toEqual([
      true,
      false,
    ]);
  });

  // Made by libxcrypt's crypt(3), an implementation apart from ours.
  it.each([
    "$2a$04$Q7kzR1mVb0cXe4LwTn8sYegCqNRB/RJ7d/pPOWOoxsi/sNOQG249a",
    "$2b$04$Q7kzR1mVb0cXe4LwTn8sYegCqNRB/RJ7d/pPOWOoxsi/sNOQG249a",
    "$2y$04$Q7kzR1mVb0cXe4LwTn8sYegCqNRB/RJ7d/pPOWOoxsi/sNOQG249a",
  ])("verify in the form %s", async (hash) => {
    expect([await verifyPassword("grüne Tür", hash), await verifyPassword("grune Tur", hash)]).toEqual([
      true,
      false,
    ]);
  });

  it("are refused for a password over 72 bytes, which never verifies either", async () => {
    const longest = "é".repeat(36);
    const hash = await hashPassword(longest, { cost: 4 });
    await expect(hashPassword(`${longest}x`)).rejects.toMatchObject({
      code: "CANSEC_BAD_PASSWORD",
      message: expect.stringContaining("72 bytes"),
    });
    expect([await verifyPassword(longest, hash), await verifyPassword(`${longest}x`, hash)]).toEqual([
      true,
      false,
    ]);
  });

  it("name bad input", async () => {
    await expect(hashPassword(undefined)).rejects.toThrow("must be a string");
    await expect(hashPassword("pw", { cost: 3 })).rejects.toThrow('"cost"');
    await expect(hashPassword("pw", { rounds: 12 })).rejects.toThrow('no option "rounds"');
    for (const hash of ["pw", "", null, passwordHash.slice(0, -1)])
      expect(await verifyPassword("pw", hash)).toBe(false);
    expect(await verifyPassword(undefined, passwordHash)).toBe(false);
  });
});

describe("passwordValidator", () => {
  it("logs in over HTTP, and refuses an unknown login just as a wrong password", async () => {
    const accounts = new Map([["ann", Object.freeze({ id: 1, passwordHash })]]);
    const cansec = instance({
      validate: passwordValidator({ findUser: async (login) => accounts.get(login) }),
    });
    const server = await serve(expressFramework("express5", express), (app) =>
      app.get(
        "/",
        cansec.validate,
        reply((req) => req.user),
      ),
    );
    const token = tokenOf(await server.get("/").set(basic("ann")).expect(200, { id: 1 }));
    await server.get("/").set(bearer(token)).expect(200, { id: 1 });
    for (const header of [basic("ann", "wrong"), basic("ann", ""), basic("nobody")]) {
      await server
        .get("/")
        .set(header)
        .expect(401, "unauthenticated")
        .expect("X-CS-Auth", "error invalidpass");
    }
  });

  it("does the same bcrypt work for every refusal", async () => {
    captureWarnings();
    const accounts = {
      cheap: { passwordHash },
      dear: { passwordHash: await hashPassword("pw", { cost: 7 }) },
      sso: {},
    };
    const validate = passwordValidator({ findUser: (login) => accounts[login] });
    const compare = vi.spyOn(Worker.prototype, "postMessage");
    for (const password of ["wrong", "x".repeat(100), "wröng"]) {
      for (const login of ["dear", "cheap", "sso", "unknown"]) {
        compare.mockClear();
        expect(await validate(login, password)).toBeUndefined();
        const rounds = compare.mock.calls.map(([[forms, hash]]) =>
          hash.length === 60 ? forms.length * 2 ** bcrypt.getRounds(hash) : 0,
        );
        expect([login, rounds.reduce((sum, count) => sum + count)]).toEqual([
          login,
          password === "wröng" ? 2 ** 8 : 2 ** 7,
        ]);
      }
    }
  });

  it("takes only undefined for no password", async () => {
    const validate = passwordValidator({ findUser: () => ({ id: 1, passwordHash }) });
    expect(await validate("ann", undefined)).toEqual({ id: 1 });
    for (const password of [null, "", 0, ["pw"]]) expect(await validate("ann", password)).toBeUndefined();
  });

  class Row {
    dataValues = { id: 1, secret: passwordHash };
    previous = { secret: passwordHash };
    get id() {
      return this.dataValues.id;
    }
    get secret() {
      return this.dataValues.secret;
    }
  }
  class Sealed {
    #secret = passwordHash;
    get secret() {
      return this.#secret;
    }
    toJSON() {
      return { id: 1, secret: this.#secret };
    }
  }

  it.each([
    ["a dotted path", { id: 1, local: { hash: passwordHash } }, "local.hash"],
    ["a Buffer", { id: 1, secret: Buffer.from(passwordHash) }, "secret"],
    ["a model with getters", new Row(), "secret"],
    ["a model with private fields", new Sealed(), "secret"],
    ["a document", { secret: passwordHash, toObject: () => ({ id: 1, secret: passwordHash }) }, "secret"],
    [
      "a document with bytes",
      { secret: Buffer.from(passwordHash), toObject: () => ({ id: 1, secret: Buffer.from(passwordHash) }) },
      "secret",
    ],
  ])("keeps the hash out of the user for %s, and in the account", async (_name, account, hashField) => {
    const validate = passwordValidator({ findUser: () => account, hashField });
    await validate("ann", "pw");
    const user = await validate("ann", "pw");
    expect([user.id, user.secret]).toEqual([1, undefined]);
    expect(JSON.stringify(user)).not.toMatch(/\$2b|Buffer/);
  });

  it("warns when hashField finds no hash, and needs findUser", async () => {
    const warnings = captureWarnings();
    expect(
      await passwordValidator({ findUser: () => ({ password: "pw" }), hashField: "password", cost: 4 })(
        "ann",
        "pw",
      ),
    ).toBeUndefined();
    expect(warnings).toEqual([expect.stringContaining('"hashField"')]);
    expect(() => passwordValidator({})).toThrow('"findUser"');
  });

  it("refuses an option that it would not act on", () => {
    expect(() => passwordValidator({ findUser() {}, isActive: () => false })).toThrow('no option "isActive"');
  });
});
