import express from "express";
import request from "supertest";
import { expect, it } from "vitest";
import { init } from "../../src/index.js";
import { basic, captureWarnings, instance } from "../support/users.js";

it.each([
  ["before", 200, []],
  ["after", 401, [expect.stringContaining("cansec.validate has not run")]],
])("warns only where validate is mounted too late: %s the route", async (where, status, expected) => {
  const [warnings, cansec, app] = [captureWarnings(), instance(), express()];
  if (where === "before") app.use(cansec.validate);
  app.get("/", cansec.restrictToLoggedIn, (_req, res) => res.end()).use(cansec.validate);
  await request(app).get("/").expect(401);
  expect(warnings).toEqual([]);
  await request(app).get("/").set(basic("ann")).expect(status);
  expect(warnings).toEqual(expected);
});

it.each([
  ["maxSesionAge", "maxSessionAge"],
  ["max_session_age", "maxSessionAge"],
  ["sessionkey", "sessionKey"],
  ["trustedOrigin", "trustedOrigins"],
  ["throtle", "throttle"],
  ["secondFactorRole", "secondFactorRoles"],
])("refuses the option %s", (typed, meant) =>
  expect(() => init({ [typed]: 1 })).toThrow(`Did you mean "${meant}"?`),
);

it.each(["port", "database", "secret", "logger", "sessionStore"])(
  "only warns of the option %s, but for strict",
  (name) => {
    const warnings = captureWarnings();
    init({ [name]: 1 });
    expect(warnings).toEqual([expect.stringContaining(`no option "${name}"`)]);
    expect(() => init({ strict: true, [name]: 1 })).toThrow(`no option "${name}"`);
  },
);

it("warns at start-up of a near miss in secondFactorRoles, which strict makes an error", () => {
  const [warnings, options] = [captureWarnings(), { roles: { admin: [] }, secondFactorRoles: "Admin" }];
  instance(options);
  expect(warnings).toEqual([expect.stringContaining('"secondFactorRoles" names "Admin"')]);
  expect(() => instance({ ...options, strict: true })).toThrow('"secondFactorRoles" names "Admin"');
});

it("has assertGuarded fail under strict where no user is self", () => {
  const cansec = instance({ strict: true });
  const app = express().post("/users", cansec.restrictToSelf, () => {});
  expect(() => cansec.assertGuarded(app)).toThrow("takes nobody for self");
});

it("warns of a resource that no rule or grant names", () => {
  const warnings = captureWarnings();
  const cansec = init({
    resources: { notes: [{ allow: "*", actions: "read" }] },
    permissions: { staff: { files: "read" } },
  });
  for (const name of ["notes", "files"]) cansec.filter(undefined, "read", name);
  expect(warnings).toEqual([]);
  expect(cansec.filter(undefined, "read", "note")).toEqual({ kind: "none" });
  expect(warnings).toEqual([expect.stringContaining(`"note"`)]);
});
