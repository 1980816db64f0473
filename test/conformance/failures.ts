import { describe, expect, it, vi } from "vitest";
import { answer, reply, serve } from "../support/server.js";
import { basic, instance } from "../support/users.js";

const raise = (thrown) => {
  throw thrown;
};

/** Each place where the app's own code runs, in its synchronous and its async form. */
const PLACES = {
  "validate with a callback": (fail) => ({ validate: (_login, _password, _callback) => fail() }),
  "validate that returns": (fail) => ({ validate: (_login, _password) => fail() }),
  tokenUser: (fail) => ({ tokenUser: fail }),
  userFrom: (fail) => ({ userFrom: fail }),
  "a loader with next": (fail) => ({ loader: { thing: (_req, _res, _next) => fail() } }),
  "a loader without": (fail) => ({ loader: { thing: (_req) => fail() } }),
  "a getter": (fail) => ({ getter: fail }),
  onRefusal: (fail) => ({ getter: () => null, onRefusal: fail }),
};

export function failures(framework) {
  async function send({ getter = () => ({ owner: 2 }), ...options }) {
    const cansec = instance({ loader: { thing() {} }, ...options });
    const handler = vi.fn();
    const server = await serve(framework, (app) => {
      app.use(cansec.validate, cansec.authorizer({ routes: [["GET", "/", "thing", "true"]] }));
      app.get("/", cansec.restrictToField("owner", getter), reply(handler));
      if (framework.express) app.use(reply(handler));
    });
    const { status, text } = await server.get("/").set(basic("bob"));
    return { status, text, handled: handler.mock.calls.length };
  }

  it("reaches the handler when nothing fails", async () => {
    expect(await send({})).toMatchObject({ status: 200, handled: 1 });
  });

  describe.each(Object.entries(PLACES))("%s", (_name, withFailure) => {
    it("reaches the framework's error handling when it throws or rejects", async () => {
      for (const fail of [() => raise(new Error("boom")), async () => raise(new Error("boom"))]) {
        expect(await send(withFailure(fail))).toEqual({ status: 500, text: "handled: boom", handled: 0 });
      }
    });

    it("does not go on when what it throws would tell next to", async () => {
      for (const thrown of [undefined, false, "route", "router"]) {
        for (const fail of [() => raise(thrown), async () => raise(thrown)]) {
          expect(await send(withFailure(fail))).toMatchObject({ status: 500, handled: 0 });
        }
      }
    });
  });

  it("passes a loader's next(error) on, and takes next('route') for one", async () => {
    const failing = (error) => send({ loader: { thing: (_req, _res, next) => setImmediate(next, error) } });
    const notFound = Object.assign(new Error("no such thing"), { status: 404, statusCode: 404 });
    expect(await failing(notFound)).toEqual({ status: 404, text: "handled: no such thing", handled: 0 });
    expect(await failing("route")).toMatchObject({ status: 500, handled: 0 });
  });

  it("reports an error to onDecision", async () => {
    const onDecision = vi.fn();
    await send({ getter: async () => raise(new Error("boom")), onDecision });
    expect(onDecision).toHaveBeenLastCalledWith(
      expect.objectContaining({ check: "restrictToField", allowed: false, reason: "error" }),
    );
  });

  it("leaves the answer that a getter gave", async () => {
    const getter = (req, res) => void answer(req, res, 404, "none");
    expect(await send({ getter })).toEqual({ status: 404, text: "none", handled: 0 });
  });
}
