import { describe, expect, it } from "vitest";
import { gridOf } from "../../src/inspection/access/grid.js";
import { listRoutesNow } from "../../src/inspection/routes.js";
import { ANN, BOB, PASSWORD } from "../accounts/support.js";
import { ok } from "../support/server.js";
import { serveHelpDesk } from "./help-desk.js";

const FACTOR = { access: "depends", on: ["whether the login used a second factor"] };
const [YES, NO] = [{ access: "yes" }, { access: "no" }];

function routes(app, cansec) {
  const { validate, restrictToRoles, restrictToPermission } = cansec;
  app.get("/payouts", validate, cansec.restrictToSecondFactor, ok);
  app.get("/recent", validate, cansec.restrictToRecentLogin(5), ok);
  app.get("/open", validate, cansec.open, ok);
  app.get("/either", validate, cansec.anyOf(restrictToRoles("staff"), restrictToPermission()), ok);
  app.get("/granted", validate, restrictToPermission(), ok);
}

const start = () =>
  serveHelpDesk({ routes, options: { secondFactorRoles: "staff", roles: { boss: ["staff"] } } });

describe("second factors and recent logins", () => {
  it("are what the grid and cansec routes say that a route depends on", async () => {
    const { root, server } = await start();
    const roles = ["admin", "staff", "boss"];
    const { items } = (await root.get("permissions", { all: true, role: roles }).expect(200)).body;
    const row = (path) => items.find(({ resource }) => resource === path);
    const printed = gridOf(listRoutesNow(server.app), roles).routes;
    const recent = { access: "depends", on: ["how long ago the user logged in"] };
    const both = { access: "depends", on: [...FACTOR.on, ...recent.on] };
    for (const [path, answers] of Object.entries({
      "/payouts": [FACTOR, FACTOR, FACTOR],
      "/recent": [recent, both, both],
      "/open": [YES, YES, YES],
      "/me": [YES, FACTOR, FACTOR],
      "/staff": [NO, FACTOR, FACTOR],
      "/granted": [NO, NO, NO],
    })) {
      expect([path, row(path).reach.roles]).toEqual([path, answers]);
      expect(printed.find((route) => route.path === path).access.slice(2)).toMatchObject(answers);
    }
    expect(row("/either").effects).toEqual(["counts", "needless", "needless"]);
    expect(row("/granted").effects).toEqual(["counts", "counts", "counts"]);
  });

  it('get from "Why?" the answer that the app gives', async () => {
    const app = await start();
    await app.directory.createAccount(BOB, PASSWORD);
    const why = async (user, resource) => (await app.root.get("why", { user, action: "GET", resource })).body;
    const { token } = await app.logIn();
    expect([await app.status(token, "/staff"), await app.status(token, "/open")]).toEqual([403, 200]);
    expect(await why(ANN, "/staff")).toMatchObject({
      verdict: "refused",
      certain: true,
      notes: [expect.stringMatching(/needs a second factor/)],
      steps: [{ reason: "second-factor-required" }],
      wouldPass: [{ give: [], take: [], grant: [], secondFactor: true }],
    });
    expect((await why(ANN, "/open")).verdict).toBe("allowed");
    expect((await why(BOB, "/staff")).wouldPass[0]).toMatchObject({ give: ["staff"], secondFactor: true });
    await app.addTotp(token);
    expect(await app.status(token, "/staff")).toBe(200);
    expect(await why(ANN, "/staff")).toMatchObject({ verdict: "allowed", certain: true, notes: [] });
    expect((await why(ANN, "/payouts")).steps).toMatchObject([{ needs: FACTOR.on }]);
    expect((await why(ANN, "/recent")).steps).toMatchObject([{ needs: ["how long ago the user logged in"] }]);
  });
});
