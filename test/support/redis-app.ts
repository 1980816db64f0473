// One server of several, run as a process of its own.
import { setTimeout as sleep } from "node:timers/promises";
import express from "express";
import { Redis } from "ioredis";
import { createClient } from "redis";
import { init } from "../../src/index.js";
import { redisState } from "../../src/redis.js";

const { CLIENT, REDIS_URL: url } = process.env;
let tries = 0;
const cansec = init({
  sessionKey: "fedcba9876543210fedcba9876543210",
  state: redisState(CLIENT === "ioredis" ? new Redis(url) : await createClient({ url }).connect()),
  async validate(name, password) {
    if (password !== undefined) await sleep(10, tries++);
    return [undefined, "pw"].includes(password) && { name };
  },
});

const server = express()
  .post("/unawaited-logout", (req, res) => res.end(void cansec.clear(req, res)))
  .use(cansec.validate)
  .get("/public", (_req, res) => res.json(tries))
  .get("/me", cansec.restrictToLoggedIn, (_req, res) => res.end())
  .post("/logout", async (req, res) => res.end(await cansec.clear(req, res)))
  .post("/revoke/:name", async (req, res) => res.end(await cansec.revokeUser(req.params.name)))
  .listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
