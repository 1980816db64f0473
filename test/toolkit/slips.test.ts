import express from "express";
import request from "supertest";
import { expect, it } from "vitest";
import { init } from "../../src/index.js";
import { basic, captureWarnings, instance } from "../support/users.js";

it.each([
  ["before", 200, []],
  ["after", 401, [expect.stringContaining("cansec.validate has not run")]],
])("warns only where validate is mounted too late: %s the route", async (where, status, expected) => {
  const [warnings, cansec, app] = [captureWarnings(), instance({ strict: true }), express()];
  if (where === "before") app.use(cansec.validate);
  app.get("/", cansec.restrictToLoggedIn, (_req, res) => res.end()).use(cansec.validate);
  await request(app).get("/").expect(401);
  expect(warnings).toEqual([]);
  await request(app).get("/").set(basic("ann")).expect(status);
  expect(warnings).toEqual(expected);
});

it("refuses an unknown option under strict", () =>
  expect(() => init({ strict: true, secondFactorRole: "admin" })).toThrow(
    `The nearest is "secondFactorRoles"`,
  ));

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
