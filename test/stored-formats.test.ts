import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import express from "express";
import { describe, it, onTestFinished, vi } from "vitest";
import { openDirectory } from "../src/directory.js";
import { init } from "../src/index.js";
import { hashPassword, passwordValidator } from "../src/passwords.js";
import { tempFile } from "./support/rules.js";
import { before, expressFramework, ok, serve } from "./support/server.js";
import { REDIS_URL } from "./support/services.js";
import { redisFor } from "./support/states.js";
import { bearer } from "./support/users.js";

// Each fixture holds what one release wrote: tokens, sessions, Redis keys and the state folder. None is ever edited.
describe.each(readdirSync("fixtures/stored"))("what %s holds", (name) => {
  const {
    sessionKey,
    options: written,
    logins,
    redis,
    passwordHash,
    stateFolder,
  } = JSON.parse(readFileSync(`fixtures/stored/${name}`, "utf8"));

  async function expectStatus({ token, session }, status, options = {}) {
    const cansec = init({ sessionKey, validate: (login) => ({ id: login }), ...written, ...options });
    const restore = before((req) =>
      Object.assign(req, { session: req.query.session && { "X-CS-Auth": session } }),
    );
    const server = await serve(expressFramework("express5", express), (app) =>
      app.use(restore, cansec.validate, cansec.restrictToLoggedIn, ok),
    );
    await server.get("/").set(bearer(token)).expect(status);
    await server.get("/?session=1").expect(status);
  }

  it("still logs in, by token and by session", async () => {
    await expectStatus(logins.live, 200);
    await expectStatus(logins.encrypted, 200, { encryptHeader: true });
  });

  async function expectRevocations(options) {
    for (const login of [logins.loggedOut, logins.revoked]) await expectStatus(login, 401, options);
    for (const login of [logins.live, logins.afterRevocation]) await expectStatus(login, 200, options);
  }

  it.skipIf(!REDIS_URL)(
    "still ends the logins that Redis has ended, and no others, also beside a directory",
    async () => {
      const { admin, prefix, state } = await redisFor("ioredis");
      for (const [key, value] of Object.entries(redis)) await admin.set(prefix + key, value, "EX", 600);
      await expectRevocations({ state });
      const directory = await openDirectory("sqlite::memory:");
      onTestFinished(() => directory.close());
      await expectRevocations({ state, directory });
    },
  );

  it.runIf(stateFolder)("still ends the logins that the state folder has ended, and no others", async () => {
    const root = dirname(tempFile("empty", ""));
    for (const [path, text] of Object.entries(stateFolder)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), text);
    }
    vi.stubEnv("NODE_ENV", "production").stubEnv("XDG_STATE_HOME", root);
    await expectRevocations({});
  });

  it("logs in under passwordValidator, and under another hash only if the login names none", async () => {
    const under = (hash) => ({
      validate: passwordValidator({ findUser: (id) => ({ id, passwordHash: hash }) }),
    });
    const otherHash = await hashPassword("other");
    await expectStatus(logins.live, 200, under(passwordHash ?? otherHash));
    await expectStatus(logins.live, passwordHash ? 401 : 200, under(otherHash));
  });
});
