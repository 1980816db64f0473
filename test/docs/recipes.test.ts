import { once } from "node:events";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import express from "express";
import Provider from "oidc-provider";
import * as client from "openid-client";
import { SMTPServer } from "smtp-server";
import supertest from "supertest";
import { expect, it, onTestFinished, vi } from "vitest";
import { WebSocket } from "ws";
import { init } from "../../src/index.js";
import { memoryDirectory } from "../support/databases.js";
import { memorySession } from "../support/server.js";
import { bearer, instance, KEY, USERS } from "../support/users.js";

async function listen(handler) {
  const server = createServer(handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

/** Runs the code under a heading of the recipes as it stands, with what it takes for granted. */
async function runRecipe(heading, surroundings) {
  const [, code] = new RegExp(`^## ${heading}$.*?^\`\`\`js\n(.*?)^\`\`\``, "ms").exec(
    readFileSync("docs/recipes.md", "utf8"),
  );
  mkdirSync("test/docs/recipes", { recursive: true });
  const file = resolve(`test/docs/recipes/${heading.replace(/\W/g, "")}.js`);
  writeFileSync(file, code);
  onTestFinished(() => rmSync(file) ?? vi.unstubAllGlobals());
  for (const [name, value] of Object.entries(surroundings)) vi.stubGlobal(name, value);
  await import(file);
}

it("guards a WebSocket, and closes it at a logout", async () => {
  const [cansec, { server, url }] = [instance(), await listen()];
  await runRecipe("A WebSocket", { cansec, httpServer: server });
  await expect(once(new WebSocket(url), "open")).rejects.toThrow("401");
  for (const [name, answer] of Object.entries({ ann: "done", bob: "forbidden" })) {
    const socket = new WebSocket(url, { headers: bearer((await cansec.issueToken(name)).token) });
    await once(socket, "open");
    socket.send("do it");
    expect(String(await once(socket, "message").then(([data]) => data))).toBe(answer);
    const closed = once(socket, "close");
    await cansec.revokeUser(name);
    expect((await closed)[0]).toBe(1008);
  }
});

it("guards a GraphQL resolver", async () => {
  const [cansec, app] = [instance(), express()];
  await runRecipe("A GraphQL resolver", { cansec, app, express });
  const server = supertest((await listen(app)).url);
  const ask = (headers) => server.post("/graphql").set(headers).send({ query: "{ motto payroll }" });
  const dataFor = async (name) =>
    (await ask(name ? bearer((await cansec.issueToken(name)).token) : {})).body.data;
  expect([await dataFor("ann"), await dataFor("bob"), await dataFor()]).toEqual(
    [16_100, null, null].map((payroll) => ({ motto: "Open to all", payroll })),
  );
  await ask(bearer("x")).expect(401);
});

it("signs in with an OpenID Connect provider", async () => {
  const [users, app] = [{ ...USERS }, express().use(memorySession())];
  const cansec = instance({}, users);
  const [{ url: baseUrl }, { server, url: issuer }] = [await listen(app), await listen()];
  const clients = [
    { client_id: "web", client_secret: "secret", redirect_uris: [`${baseUrl}/auth/callback`] },
  ];
  server.on("request", new Provider(issuer, { clients, cookies: { keys: ["a key"] } }).callback());
  const oidc = await client.discovery(new URL(issuer), "web", "secret", undefined, {
    execute: [client.allowInsecureRequests],
  });
  const findOrCreateUser = (_iss, sub) =>
    Object.assign(users, { [`sso:${sub}`]: { id: sub } }) && `sso:${sub}`;
  await runRecipe("Sign in with an OpenID Connect provider", {
    cansec,
    app,
    oidc,
    baseUrl,
    findOrCreateUser,
  });
  app.get("/me", cansec.validate, cansec.restrictToLoggedIn, (req, res) => res.json(req.user));

  const cookies = new Map();
  async function visit(url, form) {
    const headers = { cookie: [...cookies.values()].join("; ") };
    const response = await fetch(url, {
      redirect: "manual",
      headers,
      ...(form && { method: "POST", body: new URLSearchParams(form) }),
    });
    for (const cookie of response.headers.getSetCookie())
      cookies.set(cookie.split("=")[0], cookie.split(";")[0]);
    return response.headers.has("location")
      ? visit(new URL(response.headers.get("location"), url))
      : response;
  }
  expect((await visit(`${baseUrl}/auth/callback?code=forged`)).status).toBe(400);
  let page = await visit(`${baseUrl}/auth/start`);
  const anonymous = cookies.get("connect.sid");
  page = await visit(page.url, { prompt: "login", login: "zoe", password: "any" });
  page = await visit(page.url, { prompt: "consent" });
  expect([page.url, await page.json()]).toEqual([`${baseUrl}/me`, { id: "zoe" }]);
  await supertest(baseUrl).get("/me").set("Cookie", anonymous).expect(401);
});

it("sends account mail over SMTP, with a link that works", async () => {
  const inbox = [];
  const smtp = new SMTPServer({
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    onAuth: ({ username, password }, _session, done) =>
      done(password === "secret" ? null : new Error("wrong password"), { user: username }),
    async onData(stream, { envelope, user }, done) {
      inbox.push({ user, to: envelope.rcptTo.map(({ address }) => address), source: await text(stream) });
      done();
    },
  });
  await once(smtp.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => smtp.close() ?? vi.unstubAllEnvs());
  vi.stubEnv("SMTP_URL", `smtp://app:secret@127.0.0.1:${smtp.server.address().port}`);
  const [cansec, app] = [init({ sessionKey: KEY, directory: await memoryDirectory() }), express()];
  const { url } = await listen(app);
  await runRecipe("Sending account mail over SMTP", { cansec, app, baseUrl: `${url}/account` });

  const zoe = { email: "zoe@example.com", password: "plum kettle orbit" };
  const post = (name, body) => supertest(url).post(`/account/api/${name}`).send(body);
  await post("register", zoe).expect(202);
  await vi.waitFor(() => expect(inbox).toMatchObject([{ user: "app", to: [zoe.email] }]), {
    timeout: 20_000,
  });
  // Long lines travel as quoted-printable.
  const mail = inbox[0].source.replaceAll("=\r\n", "").replaceAll("=3D", "=");
  expect(mail).toMatch(/^Subject: .*Confirm your address/m);
  const link = new URL(/^http\S+/m.exec(mail)[0]);
  await supertest(link.origin)
    .get(link.pathname + link.search)
    .expect(200, /zoe@example.com/);
  await post("verify-email", { token: link.searchParams.get("token"), password: zoe.password }).expect(200);
  await post("login", zoe).expect(200);
});
