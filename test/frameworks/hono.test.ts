import { Hono } from "hono";
import { compress } from "hono/compress";
import { cors } from "hono/cors";
import { etag } from "hono/etag";
import { secureHeaders } from "hono/secure-headers";
import { expect, it } from "vitest";
import { init } from "../../src/hono.js";
import { unguarded } from "../conformance/coverage.js";
import { basic, captureWarnings, KEY, USERS, validateAmong } from "../support/users.js";

const open = (options = {}) =>
  init({
    sessionKey: KEY,
    validate: validateAmong(USERS),
    clientAddress: () => "::1",
    ...options,
  });
const ok = (c) => c.text("ok");
const asAnn = { headers: basic("ann") };

it("works between Hono's own middleware", async () => {
  const cansec = open();
  const app = new Hono().use(
    cors({ exposeHeaders: ["ETag"] }),
    secureHeaders(),
    compress({ threshold: 0 }),
    etag(),
    cansec.validate,
  );
  app.get("/", cansec.restrictToLoggedIn, (c) => c.json(c.get("user")));
  const { headers } = await app.request("/", { headers: { ...basic("ann"), "Accept-Encoding": "gzip" } });
  expect(Object.fromEntries(headers)).toMatchObject({
    "access-control-expose-headers": "ETag,X-CS-Auth",
    "cache-control": "private",
    "content-encoding": "gzip",
    "x-cs-auth": expect.stringMatching(/^success/),
    etag: expect.any(String),
  });
  expect(await (await app.request("/", asAnn)).json()).toEqual(USERS.ann);
  expect((await app.request("/")).status).toBe(401);
});

it.each([(c) => c.header("Cache-Control", "public"), (c) => c.res.headers.set("Cache-Control", "public")])(
  "sends no token where earlier middleware makes the response public on its way out (%#)",
  async (mark) => {
    const app = new Hono().use((c, next) => next().then(() => mark(c)), open().validate).get("/", ok);
    const { headers } = await app.request("/", asAnn);
    expect([headers.get("X-CS-Auth"), headers.get("Cache-Control")]).toEqual([null, "public"]);
  },
);

it("leaves no token on a response that the app keeps, and puts one on an immutable one", async () => {
  const kept = new Response(null, { status: 204 });
  const app = new Hono()
    .use(open().validate)
    .get("/kept", () => kept)
    .get("/away", () => Response.redirect("https://app.test/"));
  for (const path of ["/kept", "/away", "/missing"])
    expect((await app.request(path, asAnn)).headers.get("X-CS-Auth")).toMatch(/^success/);
  expect([...kept.headers]).toEqual([]);
});

it.each(["json", "text", "arrayBuffer", undefined])(
  "sees a body that earlier middleware has read by %s, and leaves it readable",
  async (read) => {
    const cansec = open();
    const app = new Hono().use(async (c, next) => next(read && (await c.req[read]())), cansec.validate);
    app.post("/", cansec.restrictToParam("owner"), async (c) => c.json(await c.req.json()));
    const send = (owner) =>
      app.request("/?owner=1", { ...asAnn, method: "POST", body: JSON.stringify({ owner }) });
    expect([await (await send(1)).json(), (await send(2)).status]).toEqual([{ owner: 1 }, 403]);
  },
);

it("shows a condition the context's variables, and not its bindings", async () => {
  const cansec = open();
  const rule = (when) => cansec.authorizer({ routes: [{ allow: "*", path: "*", when }] });
  const app = new Hono().use((c, next) => next(c.set("tenant", { plan: "pro" })));
  app.get("/plan", rule("req.tenant.plan === 'pro'"), ok).get("/env", rule("req.env.SECRET === 's'"), ok);
  const statusOf = async (path) => (await app.request(path, {}, { SECRET: "s" })).status;
  expect([await statusOf("/plan"), await statusOf("/env")]).toEqual([200, 401]);
});

it("signs in from a handler that stands alone", async () => {
  const cansec = open({ tokenCookie: true });
  const app = new Hono().post("/", async (c) => c.json(await cansec.signIn(c, "ann")));
  const response = await app.request("/", { method: "POST" });
  expect(response.headers.get("Set-Cookie")).toContain((await response.json()).token);
});

it("lists the routes that are open, as real requests find them", async () => {
  captureWarnings();
  const cansec = open();
  const guard = cansec.restrictToLoggedIn;
  const sub = new Hono().onError(ok).get("/early", ok).use(guard).get("/late/:id{[0-9]+}", ok);
  const app = new Hono()
    .use(cansec.validate)
    .route("/sub", sub)
    .use("/admin/*", guard)
    .use("/exact", guard)
    .post("/posts/*", guard);
  for (const path of [
    "/admin",
    "/admin/a/:b?",
    "/Admin/x",
    "/administer",
    "/exact",
    "/exact/more",
    "/posts/1",
  ])
    app.get(path, ok);
  app.use("/rules/*", cansec.authorizer({ routes: [["GET", "/rules/*", true, "true"]] })).get("/rules/*", ok);
  const reached = [];
  for (const path of [
    "/sub/early",
    "/sub/late/1",
    "/admin",
    "/admin/a",
    "/Admin/x",
    "/administer",
    "/exact",
    "/exact/more",
    "/posts/1",
    "/rules",
  ])
    if ((await app.request(path)).status === 200) reached.push(path);
  expect(reached).toEqual(["/sub/early", "/Admin/x", "/administer", "/exact/more", "/posts/1", "/rules"]);
  expect((await unguarded(cansec, app)).map((line) => line.split(" ")[1].replace("/*", ""))).toEqual(reached);
});
