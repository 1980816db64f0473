import { inspect } from "node:util";
import { describe, expect, it } from "vitest";
import { servePages, to } from "./pages/support.js";
import { ANN, BASE_URL, codeOf } from "./support.js";

async function start(pages = undefined) {
  const errors = [];
  const routes = (app, cansec) =>
    app.get("/callback", (req, res) =>
      cansec.signIn(req, res, ANN).catch((error) => {
        errors.push(error);
        res.json({ code: error.code, challenge: error.challenge, url: error.url });
      }),
    );
  const site = await servePages({ routes, pages });
  const { secret } = await site.addTotp((await site.logIn()).token);
  return { ...site, errors, code: codeOf(secret, 1), step: (await site.visitor.get("/callback")).body };
}

describe("signIn for a user with a second factor", () => {
  it("hands over to the JSON API, by a challenge that no log of the error shows", async () => {
    const { step, post, code, status, errors } = await start(false);
    expect(step).toEqual({ code: "CANSEC_SECOND_FACTOR", challenge: expect.any(String) });
    expect(inspect(errors)).not.toContain(step.challenge);
    await post("login/code", { challenge: step.challenge, code: "000000" }).expect(401);
    const { body } = await post("login/code", { challenge: step.challenge, code }).expect(200);
    expect(await status(body.token)).toBe(200);
  });

  it("hands over to the code page, in that browser alone", async () => {
    const { step, visitor, another, code } = await start();
    expect(step.url).toBe(`${BASE_URL}/login/code`);
    await visitor.get("/me").expect(401);
    await another().get("login/code").expect(to("/account/login"));
    await visitor.submit(await visitor.get("login/code?return=/me").expect(200), { code }).expect(to("/me"));
    await visitor.get("/me").expect(200);
    expect(visitor.cookies.has("__Host-cansec-challenge")).toBe(false);
  });
});
