import { admin } from "../../src/admin/index.js";
import { init as initForNode } from "../../src/index.js";
import { memoryDirectory } from "../support/databases.js";
import { ok, serve } from "../support/server.js";
import { basic, bearer, KEY, tokenOf } from "../support/users.js";

export const PASSWORD = "a password";

/** Each framework's way to mount the console, as the docs give it. */
export function mountConsole(framework, app, cansec, path = "/admin", options = {}) {
  const settings = { roles: "admin", ...options };
  if (framework.isFastify) app.native.register(admin(cansec, settings), { prefix: path });
  else if (framework.isKoa) app.native.use(admin(cansec, { ...settings, path }));
  else if (framework.isWeb)
    app.use(admin(cansec, { ...settings, path, ...(framework.isHono && { app: app.native }) }));
  else if (framework.restify) app.pre(admin(cansec, { path, app, ...settings }));
  else app.use(path, admin(cansec, settings));
}

/** An app with a console, where ann is the administrator and bob is staff. */
export async function serveConsole(framework, setup = {}) {
  const { options = {}, path = "/admin", first, routes, adminOptions, ...serverOptions } = setup;
  const directory = await memoryDirectory();
  if (!options.validate) {
    await directory.createAccount("ann", PASSWORD, "admin");
    await directory.createAccount("bob", PASSWORD, "staff");
  }
  const cansec = (framework.init ?? initForNode)({ sessionKey: KEY, directory, ...options });
  const build = (app) => {
    first?.(app, cansec);
    mountConsole(framework, app, cansec, path, adminOptions);
    if (!first) app.use(cansec.validate);
    app.get("/posts/:id", cansec.restrictToPermission(), ok);
    routes?.(app, cansec);
  };
  const server = await serve(framework, build, serverOptions);
  const api = `${path.replace(/\/$/, "")}/api`;
  const logIn = (username, password = PASSWORD) => server.post(`${api}/login`).send({ username, password });
  async function as(username, password) {
    const headers = bearer(tokenOf(await logIn(username, password)));
    return {
      headers,
      get: (name, query = {}) => server.get(`${api}/${name}`).query(query).set(headers),
      post: (name, body = {}) => server.post(`${api}/${name}`).set(headers).send(body),
    };
  }
  return { server, directory, cansec, logIn, as, app: server.app.native ?? server.app };
}

export const withPassword = (login) => basic(login, PASSWORD);

/** Adds role000 to role999, each with ten grants of its own on /things/0000/:id and so on. */
export async function fillLarge(directory) {
  const data = await directory.export();
  for (let at = 0; at < 10_000; at++) {
    const number = String(at).padStart(4, "0");
    data.grants.push({ role: `role${number.slice(0, 3)}`, action: "GET", resource: `/things/${number}/:id` });
  }
  await directory.import(data, { replace: true });
}

/** Puts entries `{ at, user }` before those that the log has. */
export async function addAuditEntries(directory, entries) {
  const data = await directory.export();
  const usual = { actor: "ann", action: "assign", role: null, details: { roles: ["staff"] } };
  data.audit.unshift(...entries.map((entry, at) => ({ id: `old${at}`, ...usual, ...entry })));
  await directory.import(data, { replace: true });
}
