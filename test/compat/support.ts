import express5 from "express";
import express4 from "express4";
import Koa from "koa";
import { expect, vi } from "vitest";
import { before, expressFramework } from "../support/server.js";

export const frameworks = [expressFramework("express4", express4), expressFramework("express5", express5)];

/** Koa, in the shape that `serve` takes. */
export const koa = {
  create() {
    const app = new Koa();
    app.silent = true;
    return { app, listen: () => app.listen(0, "127.0.0.1") };
  },
};

/** Headers that `login` turns into fields of the request. */
export const as = (fields) => ({ "x-fields": JSON.stringify(fields) });
export const fieldsOf = (req) => JSON.parse(req.headers["x-fields"] ?? "{}");
export const login = before((req) => Object.assign(req, fieldsOf(req)));

/** Sends each "METHOD target" or bare target of `wanted` as it is written. Its value is the status to expect. */
export async function expectStatuses(client, wanted, headers = {}) {
  const found = {};
  for (const line of Object.keys(wanted)) {
    const [target, method = "GET"] = line.split(" ").reverse();
    found[line] = (await client.raw(target, headers, method)).status;
  }
  expect(found).toEqual(wanted);
}

export function captureWarnings() {
  const warnings = [];
  vi.spyOn(process, "emitWarning").mockImplementation((message) => warnings.push(message));
  return warnings;
}

/** What middleware does with a request, with no server: "next", or the status and the body or message. */
export function outcome(middleware, req) {
  return new Promise((resolve) => {
    const res = {
      locals: {},
      status: (status) => ({ json: (body) => resolve({ status, body }) }),
      send: (status) => resolve({ status }),
      sendStatus: (status) => resolve({ status }),
    };
    middleware({ method: "GET", url: "/", originalUrl: req.url, headers: {}, ...req }, res, (error) =>
      resolve(error ? { status: error.status, message: error.message } : "next"),
    );
  });
}
