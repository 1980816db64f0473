import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";
import { tempFile } from "../support/rules.js";
import { captureWarnings } from "../support/users.js";

const yaml = (...lines) => tempFile("rules.yaml", lines.join("\n"));

describe("an authorizer's strict", () => {
  const accident = { routes: [{ allow: "*", path: "/", when: "user.a === user.b" }] };
  const lacksLoader = { routes: [["GET", "/", "nowhere", "true"]] };

  it.each([
    { instance: undefined, own: undefined, loads: true },
    { instance: undefined, own: true, loads: false },
    { instance: true, own: undefined, loads: false },
    { instance: true, own: true, loads: false },
    { instance: true, own: false, loads: true },
  ])("is $own on an instance whose own is $instance", async ({ instance, own, loads }) => {
    const warnings = captureWarnings();
    const open = (rules) =>
      init({ strict: instance, roles: { banned: [] } }).authorizer(rules, { strict: own });
    const misspelt = { routes: [{ deny: "Banned", path: "/" }] };
    expect((await open(accident).explain({ path: "/", user: {} })).reason).toBe("condition-threw");
    if (loads) {
      expect(await open(lacksLoader).explain({ path: "/" })).toMatchObject({
        status: 500,
        reason: "missing-loader",
      });
      open(misspelt);
    } else {
      expect(() => open(lacksLoader)).toThrow("There is no loader");
      expect(() => open(misspelt)).toThrow('Did you mean "banned"?');
    }
    expect(warnings).toHaveLength(loads ? 2 : 0);
  });

  it("lasts through a reload", async () => {
    const rules = init({ strict: true }).authorizer({ routes: [] });
    await expect(rules.reload(lacksLoader)).rejects.toThrow("There is no loader");
  });

  it("finds nothing to say of the example's rules", async () => {
    const warnings = captureWarnings();
    const rules = init({ strict: true }).authorizer("example/rules.yaml", { loader: { slip() {} } });
    const user = { id: 2, roles: ["staff"] };
    const reasons = [];
    for (const item of [{ employee: "2" }, { employee: "3" }, {}, undefined])
      reasons.push((await rules.explain({ path: "/slips/1", user, item })).reason);
    expect(reasons).toEqual(["rules-passed", ...Array(3).fill("condition-false")]);
    expect(warnings).toEqual([]);
  });
});

describe("a misspelt role", () => {
  const DENY = ["routes:", "  - { allow: authenticated, path: '*' }", "  - { deny: Banned, path: '*' }"];

  it.each([
    ["the file's roles", [...DENY, "roles: { banned: [] }"], {}],
    ["the instance's roles", DENY, { roles: { banned: [] } }],
    ["the permissions", DENY, { permissions: { banned: { appeals: ["send"] } } }],
    ["more rules", [...DENY, "  - { deny: banned, path: /a }", "  - { deny: banned, path: /b }"], {}],
  ])("warns at load with the nearest name in %s", (_name, lines, options) => {
    const warnings = captureWarnings();
    init(options).authorizer(yaml(...lines));
    expect(warnings).toEqual([
      expect.stringMatching(/rules\.yaml:3:13: Unknown role "Banned"\. Did you mean "banned"\?/),
    ]);
  });

  it.each([
    ["{ deny: baned, path: /a }", "banned"],
    ["{ deny: [temp, bnaned], path: /a }", "banned"],
    ["{ deny: Anonymous, path: /a }", "anonymous"],
    ["{ deny: 'Banned@orgs/:org', path: /:org }", "banned"],
    [`[GET, /a, "!hasRole('Banned')"]`, "banned"],
  ])("is found in %s", (rule, meant) => {
    const warnings = captureWarnings();
    init({ roles: { banned: [] } }).authorizer(yaml("routes:", `  - ${rule}`));
    expect(warnings).toEqual([expect.stringContaining(`Did you mean "${meant}"?`)]);
  });

  it("warns once at a request where only the users have the right name", async () => {
    const warnings = captureWarnings();
    const rules = init().authorizer(yaml(...DENY));
    const admits = async (...roles) => (await rules.explain({ path: "/", user: { roles } })).allowed;
    expect([await admits("Banned"), await admits("staff"), warnings]).toEqual([false, true, []]);
    expect([await admits("banned"), await admits("banned")]).toEqual([true, true]);
    expect(warnings).toEqual([
      expect.stringMatching(/rules\.yaml:3:13: This denies "Banned", but a user holds "banned"/),
    ]);
  });

  it.each([
    ["team-a", "team-b"],
    ["teamA", "teamB"],
    ["team_a", "team"],
    ["a-team", "b-team"],
    ["sales-uk", "sales-us"],
    ["level-i", "level-ii"],
    ["viewer", "reviewer"],
    ["project-viewer", "project-reviewer"],
    ["lead", "head"],
  ])("is neither %s nor %s", async (one, other) => {
    const routes = [one, other].map((role) => ({ allow: role, path: `/${role}` }));
    for (const roles of [undefined, { [one]: [] }, { [other]: [] }]) {
      const rules = init({ strict: true, roles }).authorizer({ routes });
      const admits = async (role) =>
        (await rules.explain({ path: `/${one}`, user: { roles: [role] } })).allowed;
      expect([await admits(one), await admits(other)]).toEqual([true, false]);
    }
  });

  it("is not a name that is listed, far from the others, or apart by a digit", async () => {
    const warnings = captureWarnings();
    const cansec = init({ strict: true, roles: { banned: [], Banned: [], tier1: [] } });
    const rules = cansec.authorizer(yaml(...DENY, "  - { deny: [auditor, tier2], path: /a }"));
    expect((await rules.explain({ path: "/a", user: { roles: ["banned"] } })).allowed).toBe(true);
    expect(warnings).toEqual([]);
  });
});
