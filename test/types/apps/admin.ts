import { init } from "cansec";
import { type AdminOptions, admin } from "cansec/admin";
import { openDirectory } from "cansec/directory";
import { init as initFastify } from "cansec/fastify";
import { init as initKoa } from "cansec/koa";
import express from "express";
import express4 from "express4";
import Fastify from "fastify";
import Koa from "koa";
import restify from "restify";

const directory = await openDirectory("sqlite::memory:");
const cansec = init<{ id: string }>({ directory });
const options: AdminOptions = { roles: ["admin", "owner"] };

express().use("/admin", admin(cansec, { roles: "admin" }));
express4().use("/admin", admin(cansec, options));
const server = restify.createServer();
server.pre(admin(cansec, { roles: "admin", path: "/admin", app: server }));
new Koa().use(admin(initKoa({ directory }), { roles: "admin", path: "/admin" }));
Fastify().register(admin(initFastify({ directory }), options), { prefix: "/admin" });

// @ts-expect-error it needs roles
admin(cansec, {});
// @ts-expect-error it takes the instance, not the directory
admin(directory, options);
// @ts-expect-error Express's middleware is not Koa's
new Koa().use(admin(cansec, options));
