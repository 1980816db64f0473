import express from "express";
import { expect, it } from "vitest";
import { expressFramework, ok } from "../support/server.js";
import { fillLarge, serveConsole } from "./support.js";

it("finds the role that a new name is close to, wherever it is named, and still takes any name", async () => {
  const { as, directory } = await serveConsole(expressFramework("express5", express), {
    options: { roles: { manager: ["tier1"] } },
    routes(app, cansec) {
      app.get(
        "/a",
        cansec.anyOf(cansec.restrictToRoles("auditor"), cansec.restrictToRoles("owner@orgs/:org")),
        ok,
      );
      app.use("/static", cansec.restrictToRoles("designer"), ok);
      cansec.authorizer({ routes: [{ allow: "payroll", path: "/a", when: "!hasRole('temp')" }] });
    },
  });
  await fillLarge(directory);
  await directory.assign("bob", "zookeeper");
  const ann = await as("ann");
  const ask = async (role) => (await ann.get("similarRoles", { role }).expect(200)).body;
  for (const [typed, meant] of Object.entries({
    managr: "manager",
    "Manager ": "manager",
    amdin: "admin",
    auditer: "auditor",
    desiner: "designer",
    "pay-roll": "payroll",
    tmep: "temp",
    zookeper: "zookeeper",
    "ownr@orgs/1": "owner@orgs/1",
  }))
    expect([typed, await ask(typed)]).toEqual([typed, { exists: false, similar: [meant] }]);
  for (const role of ["manager", "temp", "owner@orgs/2"])
    expect(await ask(role)).toEqual({ exists: true, similar: [] });
  for (const role of ["tier2", "editor"]) expect(await ask(role)).toEqual({ exists: false, similar: [] });
  for (const query of [{}, { role: "x".repeat(1000) }]) await ann.get("similarRoles", query).expect(400);
  await ann.post("assign", { user: "bob", roles: "managr" }).expect(200, { changed: true });
});
