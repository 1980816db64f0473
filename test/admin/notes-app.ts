import express from "express";
import { expressFramework, ok } from "../support/server.js";
import { PASSWORD, serveConsole } from "./support.js";

const NOTES = [
  { org: "acme", status: "draft" },
  { org: "globex", status: "published" },
  { org: "globex", status: "draft" },
  { org: "initech", status: "published" },
];

export const RULES = [
  { allow: "viewer@orgs/:org", actions: ["read"], when: 'item.status === "published"' },
  { allow: "editor@orgs/:org", actions: ["read", "create"] },
];

/** The tutorial's app with a console. `/all-notes` has no getter, so it asks about every note. */
export async function serveNotes(more = []) {
  const findNote = (req) => NOTES[req.params.id];
  const site = await serveConsole(expressFramework("express5", express), {
    options: { roles: { editor: ["viewer"] }, resources: { notes: [...RULES, ...more] } },
    routes(app, cansec) {
      app.get("/notes/:id", cansec.restrictToPermission("read", "notes", findNote), ok);
      app.get("/all-notes", cansec.restrictToPermission("read", "notes"), ok);
    },
  });
  await site.directory.createAccount("cat", PASSWORD);
  const { headers } = await site.as("cat");

  /** The paths among these that a user with only this role really gets. */
  async function reached(role, paths) {
    await site.directory.assign("cat", role);
    const answers = await Promise.all(paths.map((path) => site.server.get(path).set(headers)));
    await site.directory.unassign("cat", role);
    return paths.filter((_, at) => answers[at].status === 200);
  }
  return { ...site, reached };
}

export const NOTE_PATHS = NOTES.map((_, id) => `/notes/${id}`);
