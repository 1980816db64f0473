import { once } from "node:events";
import { createServer, ServerResponse } from "node:http";
import fastifyWebsocket from "@fastify/websocket";
import expressWs from "express-ws";
import express from "express4";
import { Server } from "socket.io";
import { io } from "socket.io-client";
import supertest from "supertest";
import { describe, expect, it, onTestFinished } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { fastifyFramework } from "../support/fastify.js";
import { memorySession, ok, serve } from "../support/server.js";
import { cookieOf } from "../support/site.js";
import { basic, bearer, instance, KEY, tokenOf, USERS, validateAmong } from "../support/users.js";

const OPTIONS = { trustedOrigins: ["https://friend.test"] };

/** The first message, or `undefined` if the server gives none. */
function greetingOf(port, headers) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/live`, { headers });
  return new Promise((resolve) =>
    socket
      .on("message", (data) => resolve(String(data)))
      .on("error", () => resolve())
      .on("close", () => resolve()),
  ).finally(() => socket.terminate());
}

function socketIoGreetingOf(port, extraHeaders, transport) {
  const socket = io(`http://127.0.0.1:${port}`, {
    extraHeaders,
    transports: [transport],
    reconnection: false,
    forceNew: true,
  });
  return new Promise((resolve) => socket.on("hello", resolve).on("connect_error", () => resolve())).finally(
    () => socket.close(),
  );
}

/** `attach` gets the middleware that admits only a user who is logged in. */
async function startExpress(attach) {
  const [cansec, app, session] = [instance(OPTIONS), express(), memorySession()];
  const server = createServer(app);
  const steps = [session, cansec.validate, cansec.restrictToLoggedIn];
  attach({ app, server, steps, nameOf: (req) => cansec.getUser(req).name });
  app.get("/login", session, cansec.validate, ok);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

const startSocketIo = () =>
  startExpress(({ server, steps, nameOf }) => {
    const sockets = new Server(server);
    sockets.on("connection", (socket) => socket.emit("hello", nameOf(socket.request)));
    for (const step of steps) sockets.engine.use(step);
  });

const SERVERS = {
  "express-ws": () =>
    startExpress(({ app, server, steps, nameOf }) => {
      expressWs(app, server);
      app.use("/live", steps);
      app.ws("/live", (socket, req) => socket.send(nameOf(req)));
    }),
  ws: () =>
    startExpress(({ server, steps, nameOf }) => {
      const [sockets, router] = [new WebSocketServer({ noServer: true }), express.Router().use(steps)];
      server.on("upgrade", (req, socket, head) => {
        const res = new ServerResponse(req).on("finish", () => socket.end());
        res.assignSocket(socket);
        router(req, res, () => sockets.handleUpgrade(req, socket, head, (one) => one.send(nameOf(req))));
      });
    }),
  async "@fastify/websocket"() {
    const cansec = fastifyFramework.init({ ...OPTIONS, sessionKey: KEY, validate: validateAmong(USERS) });
    const build = (app) => {
      app.get("/login", cansec.validate, ok);
      app.native.register(fastifyWebsocket).register(async (scope) => {
        const preValidation = [cansec.validate, cansec.restrictToLoggedIn];
        scope.get("/live", { websocket: true, preValidation }, (socket, req) =>
          socket.send(cansec.getUser(req).name),
        );
      });
    };
    return (await serve(fastifyFramework, build, { session: true })).port;
  },
};

describe.each([
  ...Object.entries(SERVERS).map(([name, start]) => [name, start, greetingOf]),
  ...["websocket", "polling"].map((transport) => [
    `Socket.IO by ${transport}`,
    startSocketIo,
    (port, headers) => socketIoGreetingOf(port, headers, transport),
  ]),
])("%s", (_name, start, connect) => {
  it("admits a token from anywhere, and a cookie only from the app's own pages", async () => {
    const port = await start();
    const origin = `http://127.0.0.1:${port}`;
    const login = await supertest(origin).get("/login").set(basic("ann"));
    const greetings = [];
    for (const headers of [
      { ...cookieOf(login), Origin: origin },
      { ...cookieOf(login), Origin: "https://friend.test" },
      { ...bearer(tokenOf(login)), Origin: "https://other.test" },
      { ...cookieOf(login), Origin: "https://other.test" },
      bearer("forged"),
      {},
    ])
      greetings.push(await connect(port, headers));
    expect(greetings).toEqual(["ann", "ann", "ann", undefined, undefined, undefined]);
  });
});
