import { describe, expect, it, vi } from "vitest";
import { admin } from "../../src/admin/index.js";
import { init } from "../../src/fetch.js";
import { memoryDirectory } from "../support/databases.js";
import { basic, bearer, captureWarnings, KEY, USERS, validateAmong } from "../support/users.js";

const open = (options = {}) =>
  init({
    sessionKey: KEY,
    validate: validateAmong(USERS),
    clientAddress: () => "::1",
    ...options,
  });
const get = (headers = {}, path = "/") => new Request(`https://app.test${path}`, { headers });
const post = (body, headers = {}, path = "/") =>
  new Request(`https://app.test${path}`, { method: "POST", body, headers, duplex: "half" });
const ok = () => new Response("ok");

it.each([{ user: "2" }, Promise.resolve({ user: "2" })])(
  "takes parameters from %o, and hands the handler its own arguments",
  async (params) => {
    const [cansec, handler, context] = [open(), vi.fn(ok), { params }];
    const route = cansec.protect([cansec.restrictToLoggedIn], cansec.restrictToSelf, handler);
    const statuses = [];
    for (const headers of [{}, bearer("x"), basic("ann"), basic("bob")])
      statuses.push((await route(get(headers), context, "more")).status);
    expect(statuses).toEqual([401, 401, 403, 200]);
    expect(handler.mock.calls).toEqual([[expect.any(Request), context, "more"]]);
    expect(cansec.getUser(handler.mock.calls[0][0])).toBe(USERS.bob);
  },
);

it("puts the token on a copy of a response that is immutable or shared", async () => {
  const [cansec, shared] = [open(), new Response(null, { status: 204 })];
  for (const respond of [() => Response.redirect("https://app.test/next"), () => shared]) {
    const response = await cansec.protect(respond)(get(basic("ann")));
    expect([response.status, response.headers.get("X-CS-Auth")]).toEqual([
      respond().status,
      expect.stringMatching(/^success/),
    ]);
  }
  expect([...shared.headers]).toEqual([]);
  for (const upgrade of [undefined, Response.error()])
    expect(await cansec.protect(() => upgrade)(get(basic("ann")))).toBe(upgrade);
});

it("streams a response", async () => {
  const stream = new ReadableStream({ start: (controller) => controller.enqueue(Buffer.from("first")) });
  const response = await open().protect(() => new Response(stream))(get(basic("ann")));
  expect(String(Buffer.from((await response.body.getReader().read()).value))).toBe("first");
});

const form = (fields) =>
  Object.entries(fields).reduce((data, [name, value]) => data.append(name, value) ?? data, new FormData());

it.each([
  ["JSON", JSON.stringify({ username: "ann", password: "pw" }), "json"],
  ["JSON with a byte order mark", `\ufeff${JSON.stringify({ username: "ann", password: "pw" })}`, "json"],
  ["a form", new URLSearchParams({ username: "ann", password: "pw" }), "formData"],
  ["a multipart form", form({ username: "ann", password: "pw" }), "formData"],
])("logs in by %s beside a stale token, and leaves the body readable", async (_name, body, read) => {
  const cansec = open();
  const route = cansec.protect(cansec.login, async (request) => {
    const fields = await request[read]();
    return new Response(fields.username ?? fields.get("username"));
  });
  const response = await route(post(body, bearer("stale")));
  expect([await response.text(), response.headers.get("X-CS-Auth")]).toEqual([
    "ann",
    expect.stringMatching(/^success/),
  ]);
});

it.each([
  ["text/plain", '{"owner":"1"}', 403],
  ["application/x-www-form-urlencoded", '{"a":"&owner=2&","owner":"1"}', 403],
  ["text/plain, application/x-www-form-urlencoded", "owner=1", 403],
  ["application/x-www-form-urlencoded", "owner=2&owner=1", 403],
  ["application/json", `{"padding":"${"x".repeat(1_100_000)}","owner":"1"}`, 403],
  ["application/json", `${" ".repeat(1_100_000)}{"owner":"1"}`, 403],
  ["image/png", "x".repeat(1_100_000), 200],
  ["application/json", '{"owner":2}', 200],
])("judges every reading that a handler has of a body of %s (%#)", async (type, body, status) => {
  captureWarnings();
  const cansec = open();
  const route = cansec.protect(
    cansec.restrictToParam("owner"),
    async (request) => new Response(String((await request.text()).length)),
  );
  const response = await route(post(body, { ...basic("bob"), "Content-Type": type }, "/?owner=2"));
  expect([response.status, await response.text()]).toEqual([
    status,
    status === 200 ? String(body.length) : "unauthorized",
  ]);
});

it("does not wait for a body that no guard reads", async () => {
  const cansec = open();
  const rules = cansec.authorizer({ routes: [{ allow: "admin", path: "/" }] });
  expect(
    (
      await cansec.protect(
        cansec.restrictToRoles("admin"),
        rules,
        ok,
      )(post(new ReadableStream(), basic("ann")))
    ).status,
  ).toBe(200);
});

it("shows a condition the request as on other frameworks", async () => {
  const cansec = open();
  const when = `req.method === "POST" && req.path === "/a/7" && req.params.id === "7" && req.query.q === "1" && req.body.n === 2
    && req.headers["x-team"] === "red" && req.get("X-Team") === "red" && req.ip === "::1" && req.user === user && req.tenant === "t"`;
  const route = cansec.protect(
    cansec.authorizer({ routes: [{ allow: "authenticated", path: "/a/:id", when }] }),
    ok,
  );
  const send = (team) =>
    route(Object.assign(post('{"n":2}', { ...basic("ann"), "X-Team": team }, "/a/7?q=1"), { tenant: "t" }));
  expect([(await send("red")).status, (await send("blue")).status]).toEqual([200, 403]);
});

it("throttles by the address that the app gives", async () => {
  const warnings = captureWarnings();
  const route = open({
    throttle: { attempts: 1 },
    clientAddress: (_request, context) => context?.ip,
  }).protect(ok);
  const statuses = [];
  for (const ip of ["10.0.0.1", "10.0.0.1", "10.0.0.2"])
    statuses.push((await route(get(basic("ann", "no")), { ip })).status);
  expect([statuses, warnings]).toEqual([[401, 429, 401], []]);
});

it("locks nobody else out where no address is known", async () => {
  const route = open({ clientAddress: undefined }).protect(ok);
  for (let at = 0; at < 100; at++) expect((await route(get(basic(`stranger${at}`)))).status).toBe(401);
  expect((await route(get(basic("ann")))).status).toBe(200);
});

describe("a handler that throws", () => {
  function logIn(thrown) {
    const cansec = open({ tokenCookie: true });
    const route = cansec.protect(cansec.login, () => {
      throw thrown;
    });
    return route(post(new URLSearchParams({ username: "ann", password: "pw" })));
  }
  const parts = ({ status, headers }) => [status, headers.get("location"), headers.get("set-cookie")];
  const COOKIE = expect.stringMatching(/^cansec=ey/);

  it.each([
    [
      "Next.js",
      Object.assign(new Error("NEXT_REDIRECT"), { digest: "NEXT_REDIRECT;replace;/me;é;307;" }),
      307,
    ],
    ["SvelteKit", { status: 303, location: "/me;é" }, 303],
  ])("keeps the login through the redirect of %s", async (_name, thrown, status) => {
    expect(parts(await logIn(thrown))).toEqual([status, "/me;%C3%A9", COOKIE]);
  });

  it("keeps the login in a Response, which goes on as thrown", async () => {
    const thrown = await logIn(Response.redirect("https://app.test/me", 303)).then(
      () => {},
      (error) => error,
    );
    expect(parts(thrown)).toEqual([303, "https://app.test/me", COOKIE]);
  });

  it("passes any other error on", async () => {
    const error = Object.assign(new Error("upstream moved"), { status: 302, location: "https://db.test/" });
    await expect(logIn(error)).rejects.toBe(error);
  });
});

it("runs allowStaleToken before validate", async () => {
  const cansec = open();
  expect((await cansec.protect(cansec.allowStaleToken(), ok)(get(bearer("x")))).status).toBe(200);
});

it("names each mistake", async () => {
  const cansec = open();
  expect(() => cansec.protect(cansec.restrictToSelf)).toThrow(/handler last, but got a guard/);
  expect(() => cansec.protect(() => true, ok)).toThrow(/protect\(\) takes cansec's own guards/);
  await expect(cansec.signIn(get(), "ann")).rejects.toThrow(/within protect/);
  const fetched = Object.defineProperty(new Response("another server's data"), "url", {
    value: "https://db.test/",
  });
  await expect(
    cansec.protect(
      cansec.restrictTo(() => fetched),
      ok,
    )(get(basic("ann"))),
  ).rejects.toThrow(/the Response of a fetch/);
});

it("serves the console, also by the token cookie", async () => {
  const directory = await memoryDirectory();
  await directory.createAccount("ann", "a password", ["admin"]);
  const cansec = open({ directory, validate: undefined, tokenCookie: true });
  const route = cansec.protect(
    admin(cansec, { roles: "admin", path: "/admin" }),
    () => new Response("", { status: 404 }),
  );
  const body = JSON.stringify({ username: "ann", password: "a password" });
  const login = await route(post(body, { "Content-Type": "application/json" }, "/admin/api/login"));
  const cookie = { Cookie: login.headers.get("Set-Cookie").split(";")[0] };
  const statusOf = async (...args) => (await route(get(...args))).status;
  expect([
    await statusOf({}, "/admin"),
    await statusOf({}, "/admin/api/users"),
    await statusOf(cookie, "/admin/api/users"),
  ]).toEqual([200, 401, 200]);
});
