import { once } from "node:events";
import { createServer, IncomingMessage, ServerResponse } from "node:http";
import { Socket } from "node:net";
import { setFlagsFromString } from "node:v8";
import { createMocks } from "node-mocks-http";
import { expect, it, onTestFinished, vi } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { basic, bearer, instance, USERS } from "../support/users.js";

const cansec = instance({ loader: { slip: async (req) => ({ owner: req.params.id }) } });

/** Gives "next" if the middleware goes on, and else the status that it answers with. */
function run(middleware, request) {
  const { req, res } = createMocks(request);
  return new Promise((resolve, reject) => {
    const { end } = res;
    res.end = (...args) => resolve(end.apply(res, args) ?? res.statusCode);
    middleware(req, res, (error) => (error ? reject(error) : resolve("next")));
  });
}

it.each([
  ["restrictToSelf", cansec.restrictToSelf],
  ["restrictToField", cansec.restrictToField("owner", async (req) => ({ owner: req.params.user }))],
  ["restrictTo", cansec.restrictTo((user) => user.name === "bob")],
  [
    "authorizer",
    cansec.authorizer({ routes: [["GET", "/slips/:id", true, "slip", "item.owner === user.id"]] }),
  ],
])("runs %s on node-mocks-http", async (_name, guard) => {
  const as = (user) => run(guard, { url: "/slips/2", params: { user: "2" }, "X-CS-Auth": user });
  expect([await as(USERS.bob), await as(USERS.ann), await as(undefined)]).toEqual(["next", 403, 401]);
});

it("runs validate on node-mocks-http", async () => {
  const { req, res } = createMocks({ headers: basic("ann") });
  await new Promise((next) => cansec.validate(req, res, next));
  expect([req.user, res.getHeader("X-CS-Auth")]).toEqual([USERS.ann, expect.stringMatching(/^success/)]);
  expect(await run(cansec.validate, { headers: bearer("x") })).toBe(401);
});

it("gives next the refusal where the response cannot answer", () => {
  const next = vi.fn();
  cansec.restrictToRoles("admin")({ headers: {}, "X-CS-Auth": USERS.bob }, {}, next);
  expect(next.mock.calls).toEqual([[expect.objectContaining({ status: 403, reason: "guard-failed" })]]);
});

it("answers an upgrade with {} for the response on its socket, and calls back only to admit", async () => {
  const sockets = new WebSocketServer({ noServer: true });
  const server = createServer().on("upgrade", (req, socket, head) =>
    cansec.validate(req, {}, () =>
      cansec.restrictToRoles("admin")(req, {}, () =>
        sockets.handleUpgrade(req, socket, head, (one) => one.close()),
      ),
    ),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const connect = (headers) =>
    once(new WebSocket(`ws://127.0.0.1:${server.address().port}`, { headers }), "open").then(
      () => "open",
      ({ message }) => message.slice(-3),
    );
  expect(await Promise.all([basic("ann"), basic("bob"), bearer("x"), {}].map(connect))).toEqual([
    "open",
    "403",
    "401",
    "401",
  ]);
});

it("puts no long-lived function on a response, which would keep the request until a full collection", () => {
  setFlagsFromString("--allow-natives-syntax");
  const isYoung = new Function("value", "return %InYoungGeneration(value)");
  const req = new IncomingMessage(new Socket());
  const res = new ServerResponse(req);
  cansec.validate(req, res, () => {});
  expect([Object.hasOwn(res, "writeHead"), isYoung(res.writeHead)]).toEqual([true, true]);
});
