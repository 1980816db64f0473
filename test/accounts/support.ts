import express from "express";
import { TOTP } from "otpauth";
import { expect, vi } from "vitest";
import { accounts } from "../../src/accounts/index.js";
import { init as initForNode } from "../../src/index.js";
import { memoryDirectory } from "../support/databases.js";
import { expressFramework, ok, reply, serve } from "../support/server.js";
import { bearer, KEY } from "../support/users.js";

export const EXPRESS = expressFramework("express", express);
export const [ANN, BOB] = ["ann@example.com", "bob@example.com"];
export const [PASSWORD, OTHER] = ["plum kettle orbit", "quiet walnut river"];
export const BASE_URL = "https://app.example/account";

/** Each framework's way to mount the flows, as the docs give it. */
export function mountAccounts(framework, app, cansec, options) {
  const path = "/account";
  if (framework.isFastify) app.native.register(accounts(cansec, options), { prefix: path });
  else if (framework.isKoa) app.native.use(accounts(cansec, { ...options, path }));
  else if (framework.isWeb) app.use(accounts(cansec, { ...options, path }));
  else if (framework.restify) app.pre(accounts(cansec, { ...options, path }));
  else app.use(path, accounts(cansec, options));
}

/** The code of the step that lies `steps` from now. */
export const codeOf = (secret, steps = 0) =>
  TOTP.generate({ secret, timestamp: Date.now() + steps * 30_000 });

/** An app with the flows. Unless it is given a directory or users, ann has an account with the role staff. */
export async function serveAccounts(setup = {}) {
  const {
    framework = EXPRESS,
    options = {},
    accountsOptions = {},
    mails = [],
    routes,
    directory: given,
    ...serverOptions
  } = setup;
  const directory = given ?? (await memoryDirectory());
  if (!given && !options.validate) await directory.createAccount(ANN, PASSWORD, "staff");
  const cansec = (framework.init ?? initForNode)({ sessionKey: KEY, directory, ...options });
  const build = (app) => {
    const send = (mail) => void mails.push(mail);
    mountAccounts(framework, app, cansec, { baseUrl: BASE_URL, send, register: true, ...accountsOptions });
    app.get("/me", cansec.validate, cansec.restrictToLoggedIn, reply(cansec.getUser));
    app.get("/staff", cansec.validate, cansec.restrictToRoles("staff"), ok);
    routes?.(app, cansec);
  };
  const server = await serve(framework, build, serverOptions);
  const headersOf = (token) => (token ? bearer(token) : {});
  const post = (name, body = {}, token = undefined) =>
    server.post(`/account/api/${name}`).set(headersOf(token)).send(body);
  const get = (name, token) => server.get(`/account/api/${name}`).set(headersOf(token));
  const logIn = async (email = ANN, password = PASSWORD, more = {}) =>
    (await post("login", { email, password, ...more }).expect(200)).body;

  /** Takes the oldest such mail out of the inbox. */
  async function mail(kind, to = ANN) {
    const at = () => mails.findIndex((one) => one.kind === kind && one.to === to);
    await vi.waitFor(() => expect(at(), `a mail "${kind}" to ${to}`).not.toBe(-1), {
      timeout: 10_000,
      interval: 5,
    });
    return mails.splice(at(), 1)[0];
  }

  return {
    server,
    directory,
    cansec,
    mails,
    post,
    get,
    logIn,
    mail,
    status: async (token, path = "/me") => (await server.get(path).set(headersOf(token))).status,
    async signUp(email = BOB, password = PASSWORD) {
      await post("register", { email, password }).expect(202);
      await post("verify-email", { token: (await mail("verify-email", email)).token, password }).expect(200);
    },
    async resetToken(email = ANN) {
      await post("forgot", { email }).expect(202);
      return (await mail("reset", email)).token;
    },
    /** Confirms with the code of this step, which leaves the next one for a login. */
    async addTotp(token, password = PASSWORD) {
      const { body } = await post("totp", { password }, token).expect(200);
      const confirmed = await post("totp/confirm", { code: codeOf(body.secret) }, token).expect(200);
      return { ...body, ...confirmed.body };
    },
    newKey: async (token, more = {}) =>
      (await post("keys", { name: "ci", password: PASSWORD, ...more }, token).expect(200)).body,
  };
}

export const refusedAs = (code) => (response) => expect(response.body.code).toBe(code);
