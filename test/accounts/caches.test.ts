import express from "express";
import Koa from "koa";
import supertest from "supertest";
import { expect, it } from "vitest";
import { accounts } from "../../src/accounts/index.js";
import { admin } from "../../src/admin/index.js";
import { init } from "../../src/index.js";
import { init as initForKoa } from "../../src/koa.js";
import { memoryDirectory } from "../support/databases.js";
import { basic, KEY } from "../support/users.js";
import { ANN, BASE_URL, PASSWORD } from "./support.js";

const FOR_EVERYONE = {
  "Cache-Control": "public, s-maxage=600",
  "CDN-Cache-Control": "max-age=600",
  "Surrogate-Control": "max-age=600",
  "X-Accel-Expires": "600",
};

const sitesOf = (cansec) => [
  accounts(cansec, { baseUrl: BASE_URL, send() {}, path: "/account" }),
  admin(cansec, { roles: "admin", path: "/admin" }),
];

const APPS = {
  "Express middleware before them": (options) =>
    express().use((_req, res, next) => res.set(FOR_EVERYONE) && next(), sitesOf(init(options))),
  "Koa middleware after them"(options) {
    const app = new Koa().use((context, next) => next().then(() => context.set(FOR_EVERYONE)));
    for (const site of sitesOf(initForKoa(options))) app.use(site);
    return app.callback();
  },
};

it.each(Object.entries(APPS))(
  "keeps the pages and the console from a CDN, despite %s",
  async (_name, build) => {
    const directory = await memoryDirectory();
    await directory.createAccount(ANN, PASSWORD, "admin");
    const client = supertest(build({ sessionKey: KEY, directory }));
    for (const path of ["/account/", "/account/api/me", "/admin/api/users", "/admin/api/audit.csv"]) {
      const { headers } = await client.get(path).set(basic(ANN, PASSWORD)).expect(200);
      const values = Object.keys(FOR_EVERYONE).map((name) => headers[name.toLowerCase()]);
      expect(values).toEqual(["no-store", undefined, undefined, undefined]);
    }
  },
);
