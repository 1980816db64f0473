import express from "express";
import { expect, it, vi } from "vitest";
import { expressFramework, ok } from "../support/server.js";
import { validateAmong } from "../support/users.js";
import { REQUESTS, serveGuardedApp } from "./guarded-app.js";
import { serveConsole } from "./support.js";

const framework = expressFramework("express5", express);

const textOf = ({ give, take, grant }) =>
  [
    ...give.map((role) => `+${role}`),
    ...take.map((role) => `-${role}`),
    ...grant.map(({ action, resource }) => `${action} ${resource}`),
  ].join(" & ");

const remedies = async (caller, user, resource, action = "GET") =>
  (await caller.get("why", { user, action, resource }).expect(200)).body.wouldPass;

it("names only changes after which the real request passes, and one for each refusal", async () => {
  const { ann, callers, passes, directory } = await serveGuardedApp(framework);
  for (const caller of callers) {
    for (const [path] of Object.values(REQUESTS)) {
      const found = await remedies(ann, caller.id, path);
      expect([caller.id, path, found.length === 0]).toEqual([caller.id, path, await passes(caller, path)]);
      for (const remedy of found) {
        const { give, take, grant } = remedy;
        await directory.assign(caller.id, [...give, "extra"]);
        for (const role of take) await directory.unassign(caller.id, role);
        for (const { action, resource } of grant) await directory.grant("extra", action, resource);
        expect([path, textOf(remedy), await passes(caller, path)]).toEqual([path, textOf(remedy), true]);
        await directory.removeRole("extra");
        for (const role of give) await directory.unassign(caller.id, role);
        for (const role of take) await directory.assign(caller.id, role);
      }
    }
  }
}, 60_000);

it("names the smallest changes, with the least powerful role first", async () => {
  const { ann } = await serveGuardedApp(framework);
  for (const [user, resource, expected, action] of [
    ["user2", "/staff", ["+staff", "+manager"]],
    ["user2", "/both", ["+staff & GET /both"]],
    ["user2", "/orgs/2", ["+owner@orgs/2"]],
    ["user1", "/posts/7", ["GET /posts/:id", "+guest"]],
    ["user3", "/ruled/asks", ["-temp & read reports"]],
    ["user1", "posts", ["edit posts"], "edit"],
    ["", "/staff", ["+staff", "+manager"]],
  ])
    expect((await remedies(ann, user, resource, action)).map(textOf)).toEqual(expected);
});

it("tries a change on the app's own user, and promises nothing that hangs on a callback", async () => {
  const predicate = vi.fn();
  const users = { ann: { id: "ann", roles: ["admin"] }, bob: { id: "bob", roles: [] } };
  const { as } = await serveConsole(framework, {
    options: { validate: validateAmong(users) },
    routes(app, cansec) {
      app.get("/me", cansec.restrictToLoggedIn, ok);
      app.get("/own/:user", cansec.restrictToSelf, cansec.restrictToRoles("staff"), ok);
      app.get("/beta", cansec.restrictToRoles("staff"), cansec.restrictTo(predicate), ok);
      app.get("/if", cansec.ifParam("all", "1").restrictToRoles("staff"), ok);
      // The directory's assignments are not in this field.
      app.get(
        "/field",
        cansec.authorizer({ routes: [["GET", "/field", "user.roles.includes('staff')"]] }),
        ok,
      );
    },
  });
  const ann = await as("ann", "pw");
  expect(await remedies(ann, "", "/me")).toEqual([{ give: [], take: [], grant: [] }]);
  for (const path of ["/own/bob", "/if?all=1"])
    expect((await remedies(ann, "bob", path)).map(textOf)).toEqual(["+staff"]);
  for (const path of ["/own/ann", "/beta", "/field"]) expect(await remedies(ann, "bob", path)).toEqual([]);
  expect(predicate).not.toHaveBeenCalled();
});
