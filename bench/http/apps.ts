import { createSecretKey } from "node:crypto";
import { once } from "node:events";
import type { Server } from "node:http";
import { createRequire } from "node:module";
import { init } from "cansec";
import { hashPassword, passwordValidator } from "cansec/passwords";
import express, { type RequestHandler } from "express";
import Fastify, { type FastifyInstance } from "fastify";
import { type Contender, peers, writeRules } from "../contenders.js";
import { PASSWORD, RULES, SECRET, userOf } from "./site.js";

const require = createRequire(import.meta.url);

// jsonwebtoken tries to read a string as a public key on every call, so the peers get a KeyObject.
const key = createSecretKey(Buffer.from(SECRET));
const ROUTE = "/api/:resource/:id";
const BODY = { ok: true };

async function onExpress(...middleware: RequestHandler[]): Promise<Server> {
  // Under this name it does not log the error with which express-jwt refuses a forged token.
  const app = express().set("env", "test");
  for (const handler of middleware) app.use(handler);
  const server = app.get(ROUTE, (_req, res) => res.json(BODY)).listen(0, "127.0.0.1");
  await once(server, "listening");
  return server;
}

async function onFastify(setUp?: (app: FastifyInstance) => unknown): Promise<Server> {
  const app = Fastify();
  await setUp?.(app);
  await app.get(ROUTE, (_request, reply) => void reply.send(BODY)).listen({ host: "127.0.0.1", port: 0 });
  return app.server;
}

const options = { sessionKey: SECRET, validate: async (login: string) => userOf(login) };

function withPasswords(validate: (login: string, password?: string) => unknown, folder: string) {
  const cansec = init({ sessionKey: SECRET, validate });
  return onExpress(cansec.validate, cansec.authorizer(writeRules(RULES, folder)));
}

/** Each starts one server. `folder` is for its rule file. */
export const APPS = {
  "bare Express": () => onExpress(),
  // What our adapter does to Express's objects before Node 24 speeds Express up too, so this shows our cost without that gain.
  "Express with hash tables": () =>
    onExpress((req, res, next) => {
      Reflect.deleteProperty(req, "res");
      Reflect.deleteProperty(res, "req");
      [req.res, res.req] = [res, req];
      next();
    }),
  "cansec on Express"(folder) {
    const cansec = init(options);
    return onExpress(cansec.validate, cansec.authorizer(writeRules(RULES, folder)));
  },
  cansecurity(folder) {
    const cansec = require("cansecurity").init({
      sessionKey: key,
      validate: (login: string, _password: unknown, done: CallableFunction) => done(true, userOf(login)),
    });
    return onExpress(cansec.validate, cansec.authorizer(writeRules(RULES, folder)));
  },
  "express-jwt": () => onExpress(require("express-jwt").expressjwt({ secret: key, algorithms: ["HS256"] })),
  async "passport-jwt with casbin"(folder) {
    const [passport, { Strategy, ExtractJwt }] = [require("passport"), require("passport-jwt")];
    const settings = {
      secretOrKey: key,
      algorithms: ["HS256"],
      jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(),
    };
    passport.use(
      new Strategy(settings, ({ sub }: { sub: string }, done: CallableFunction) => done(null, userOf(sub))),
    );
    const casbin = peers.find(({ name }) => name === "casbin") as Contender;
    const decide = await casbin.load(RULES, folder);
    return onExpress(passport.authenticate("jwt", { session: false }), (req, res, next) =>
      decide(req.path, Reflect.get(req, "user"), (allowed) => (allowed ? next() : res.sendStatus(403))),
    );
  },
  "bare Fastify": () => onFastify(),
  "cansec on Fastify": (folder) =>
    onFastify(async (app) => {
      const cansec = (await import("cansec/fastify")).init(options);
      app.addHook("onRequest", cansec.validate);
      app.addHook("onRequest", cansec.authorizer(writeRules(RULES, folder)));
    }),
  "@fastify/jwt": () =>
    onFastify(async (app) => {
      await app.register(require("@fastify/jwt"), {
        secret: SECRET,
        verify: { algorithms: ["HS256"], cache: 10_000 },
      });
      app.addHook("onRequest", (request) => Reflect.get(request, "jwtVerify").call(request));
    }),
  async "cansec/passwords"(folder) {
    const passwordHash = await hashPassword(PASSWORD);
    return withPasswords(
      passwordValidator({ findUser: (login) => ({ ...userOf(login), passwordHash }) }),
      folder,
    );
  },
  async "bcryptjs on the main thread"(folder) {
    const [bcrypt, hash] = [require("bcryptjs"), await hashPassword(PASSWORD)];
    return withPasswords(
      async (login, password) =>
        (password === undefined || (await bcrypt.compare(password, hash))) && userOf(login),
      folder,
    );
  },
} satisfies Record<string, (folder: string) => Promise<Server>>;

export type AppName = keyof typeof APPS;
