import express from "express";
import mongoose from "mongoose";
import request from "supertest";
import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";
import { tempFile } from "../support/rules.js";
import { captureWarnings } from "../support/users.js";

const ALLOWS = [
  { allow: "viewer@orgs/:org", actions: "read", when: "item.status === 'published'" },
  { allow: "editor@orgs/:org", actions: ["read", "update", "publish"] },
];
const NOTE = { org: "acme", status: "published", secret: "s3", authorId: "ann" };
const VIEWER = { id: "ann", roles: ["viewer@orgs/acme"] };

const withRules = (rules, options = {}) =>
  init({ roles: { editor: ["viewer"] }, resources: { notes: [...ALLOWS, ...rules] }, ...options });

describe("a deny that would deny nothing", () => {
  it.each([
    [{ deny: "viewer", actions: "read", fields: "secret" }, 'denies "viewer" with no scope'],
    [{ deny: "*", actions: "raed", fields: "secret" }, '"raed" looks misspelt. Did you mean "read"?'],
    [{ deny: "*", actions: "Publish" }, '"Publish" looks misspelt. Did you mean "publish"?'],
    [{ deny: "*", actions: "delte" }, '"delte" looks misspelt. Did you mean "delete"?'],
  ])("warns of %j, and stops a strict app", (rule, message) => {
    const warnings = captureWarnings();
    withRules([rule]);
    expect(warnings).toEqual([expect.stringContaining(message)]);
    expect(() => withRules([rule], { strict: true })).toThrow(message);
  });

  it("is found in the rules on routes too, and through the hierarchy", () => {
    const routes = [
      { allow: "editor@orgs/:org", path: "/orgs/:org/*" },
      { deny: "viewer", path: "/orgs/:org/billing" },
    ];
    expect(() => init({ strict: true, roles: { editor: ["viewer"] } }).authorizer({ routes })).toThrow(
      'denies "viewer" with no scope',
    );
  });

  it.each([
    [[{ deny: "banned", actions: "*" }]],
    [[{ deny: ["viewer", "viewer@orgs/:org"], actions: "update" }]],
    [
      [
        { allow: "viewer", actions: "read" },
        { deny: "viewer", actions: "update" },
      ],
    ],
    [[{ deny: "*", actions: ["HEAD", "unpublish", "archive"] }]],
    [
      [
        { allow: "*", actions: "lead" },
        { deny: "*", actions: "lead", when: "item.closed === true" },
      ],
    ],
  ])("takes %j", (rules) => {
    const warnings = captureWarnings();
    withRules(rules, { strict: true });
    expect(warnings).toEqual([]);
  });

  const Note = new mongoose.Mongoose().model(
    "Note",
    new mongoose.Schema({ org: String, status: String, secret: String }),
  );

  it.each([
    [{ fields: "secert" }, NOTE, ["secret"]],
    [{ fields: "secert.key" }, new Note(NOTE), ["secret"]],
    [{ when: "item.staus === 'draft'" }, NOTE, ["status"]],
    [{ when: "item.Status === 'draft'" }, NOTE, ["status"]],
    [{ fields: ["secret", "author_id", "AuthorId", "deletedAt"] }, NOTE, []],
    [{ fields: "secrets" }, { ...NOTE, secrets: [] }, []],
  ])("sees the fields of %j on a record", (part, note, meant) => {
    const warnings = captureWarnings();
    const cansec = withRules([{ deny: "*", actions: "read", ...part }]);
    cansec.pick(VIEWER, "read", "notes", [note, note]);
    expect(warnings.map((warning) => /Did you mean "(\w+)"/.exec(warning)?.[1])).toEqual(meant);
  });
});

it("warns once when a call asks about a misspelt action", () => {
  const warnings = captureWarnings();
  const cansec = withRules([]);
  for (const action of ["read", "archive", "raed", "raed"]) cansec.filter(VIEWER, action, "notes");
  expect(warnings).toEqual([expect.stringContaining('"raed", which no rule on "notes" names')]);
});

const FILE = `roles:
  editor: [viewer]
resources:
  notes:
    - { allow: viewer, actions: [read] }
    - { allow: editor, actions: [update] }
`;

it.each([
  ["  notes:", "notes:", ':4:1: Unknown key "notes"', 'indent it under "resources"'],
  ["resources:", "resource:", ':3:1: Unknown key "resource"', 'Did you mean "resources"?'],
  ["resources:\n  notes:", "  resources:\n   notes:", ":1:1:", '"resources", which is not indented'],
  ["    - { allow: editor", "   - { allow: editor", ":6:", "Check the indentation"],
  ["  notes:", "\tnotes:", ":4:", "takes spaces and no tabs"],
])("names the slip when %j is written as %j", (right, wrong, place, fix) => {
  const start = () => init({ resources: tempFile("rules.yaml", FILE.replace(right, wrong)) });
  expect(start).toThrow(place);
  expect(start).toThrow(fix);
  expect(start).not.toThrow(":2:");
});

describe("a refusal's detail", () => {
  async function detailOf({
    role = "editor@orgs/acme",
    action = "update",
    note = NOTE,
    body,
    parses = true,
  }) {
    let detail: unknown;
    const cansec = withRules(
      [
        { deny: "*", actions: "update", fields: "authorId" },
        { deny: "*", actions: "publish", when: "item.secret !== undefined" },
      ],
      {
        userFrom: () => ({ id: "ann", roles: [role] }),
        onDecision(event) {
          detail = event.detail;
        },
      },
    );
    const guard = cansec.restrictToPermission(action, "notes", () => note);
    const app = express().post("/", parses ? express.json() : [], guard, (_req, res) => res.end());
    await request(app).post("/").send(body).expect(403, "unauthorized");
    return detail;
  }

  it.each([
    [{ action: "publish" }, 'denied by rule 4 of "notes"'],
    [
      { role: "viewer@orgs/acme", action: "read", note: { ...NOTE, status: "draft" } },
      'the condition of rule 1 of "notes" does not hold',
    ],
    [{ note: { orgId: "acme" } }, "a role's scope has :org, and the record has no such field"],
    [{ body: { title: "a", authorId: "bob" } }, 'the body writes "authorId"'],
    [{ body: { title: "a" }, parses: false }, "no parser before the guard has read the body"],
  ])("explains %j", async (setup, detail) => expect(await detailOf(setup)).toBe(detail));

  it("is the same for another tenant's record as for a missing one", async () => {
    const details = [await detailOf({ note: { ...NOTE, org: "globex" } }), await detailOf({ note: null })];
    expect(details).toEqual(
      Array(2).fill("no rule allows this user to update that record of notes, or there is no such record"),
    );
  });
});
