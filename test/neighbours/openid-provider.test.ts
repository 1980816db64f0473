import { once } from "node:events";
import { createServer } from "node:http";
import { decodeProtectedHeader } from "jose";
import Provider from "oidc-provider";
import * as client from "openid-client";
import { expect, it, onTestFinished } from "vitest";
import { makeKey, trusting } from "../authentication/providers/support.js";
import { advanceClock, captureWarnings } from "../support/users.js";

const API = "urn:test:api";
const [oldKey, newKey] = ["old", "new"].map((kid) => ({
  ...makeKey(kid, "RS256").key.export({ format: "jwk" }),
  kid,
}));

/** oidc-provider on loopback, with openid-client as its client `web`. */
async function startProvider() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const callback = `${issuer}/callback`;
  const logoutTokens = [];

  function useKeys(...keys) {
    const provider = new Provider(issuer, {
      jwks: { keys },
      cookies: { keys: ["a key for the provider's cookies"] },
      clients: [
        {
          client_id: "web",
          client_secret: "secret",
          grant_types: ["authorization_code", "client_credentials"],
          redirect_uris: [callback],
          backchannel_logout_uri: `${issuer}/backchannel`,
        },
      ],
      findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
      // Its only request is the notice of a logout, which is kept and not sent.
      fetch: async (_url, { body }) => {
        logoutTokens.push(new URLSearchParams(body).get("logout_token"));
        return new Response();
      },
      features: {
        backchannelLogout: { enabled: true },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          useGrantedResource: () => true,
          getResourceServerInfo: () => ({ scope: "read", accessTokenFormat: "jwt", accessTokenTTL: 7200 }),
        },
      },
    });
    server.removeAllListeners("request").on("request", provider.callback());
  }
  useKeys(oldKey);
  const config = await client.discovery(new URL(issuer), "web", "secret", undefined, {
    execute: [client.allowInsecureRequests],
  });

  const cookies = new Map();
  /** Follows redirects as a browser does, up to the client's callback. */
  async function visit(url, form) {
    const response = await fetch(new URL(url, issuer), {
      redirect: "manual",
      headers: { cookie: [...cookies.values()].join("; ") },
      ...(form && { method: "POST", body: new URLSearchParams(form) }),
    });
    for (const cookie of response.headers.getSetCookie())
      cookies.set(cookie.split("=")[0], cookie.split(";")[0]);
    const [next, html] = [response.headers.get("location"), await response.text()];
    if (next && !next.startsWith(callback)) return visit(next);
    return { url: next ?? url, html };
  }

  async function logIn(login) {
    const pkceCodeVerifier = client.randomPKCECodeVerifier();
    let page = await visit(
      client.buildAuthorizationUrl(config, {
        redirect_uri: callback,
        scope: "openid read",
        resource: API,
        code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
        code_challenge_method: "S256",
      }),
    );
    page = await visit(page.url, { prompt: "login", login, password: "any" });
    page = await visit(page.url, { prompt: "consent" });
    return client.authorizationCodeGrant(config, new URL(page.url), { pkceCodeVerifier });
  }

  async function logOut() {
    const { html } = await visit(client.buildEndSessionUrl(config));
    await visit("/session/end/confirm", { xsrf: /name="xsrf" value="(.*?)"/.exec(html)[1], logout: "yes" });
    return logoutTokens[0];
  }

  const user = ({ sub, scope }) => ({ id: `sso:${sub}`, scope });
  return {
    stop,
    useKeys,
    logIn,
    logOut,
    machineToken: async (resource = API) =>
      (await client.clientCredentialsGrant(config, { resource, scope: "read" })).access_token,
    async boundToken() {
      const DPoP = client.getDPoPHandle(config, await client.randomDPoPKeyPair());
      return (await client.clientCredentialsGrant(config, { resource: API, scope: "read" }, { DPoP }))
        .access_token;
    },
    trust: (changes = {}, options = {}) => trusting([{ issuer, audience: API, user, ...changes }], options),
  };
}

it("admits a person's and a machine's access token, by discovery", async () => {
  const { trust, logIn, machineToken } = await startProvider();
  const present = trust({ typ: "at+jwt" });
  expect((await present((await logIn("ann")).access_token)).user).toEqual({ id: "sso:ann", scope: "read" });
  expect((await present(machineToken())).user).toEqual({ id: "sso:web", scope: "read" });
});

it("refuses a token for another API, though its client_id is an audience", async () => {
  const { trust, machineToken } = await startProvider();
  expect(await trust({ audience: [API, "web"] })(machineToken("urn:test:other"))).toMatchObject({
    status: 401,
    detail: expect.stringContaining('"aud" is "urn:test:other"'),
  });
});

it("refuses a DPoP token that comes as a Bearer token", async () => {
  const { trust, boundToken } = await startProvider();
  expect(await trust()(boundToken())).toMatchObject({
    status: 401,
    detail: expect.stringContaining('"cnf"'),
  });
});

it("keeps an ID token out with typ, where the audience is the client", async () => {
  const { trust, logIn } = await startProvider();
  const { id_token: token } = await logIn("ann");
  expect((await trust({ audience: "web" })(token)).status).toBe(200);
  expect(await trust({ audience: "web", typ: "at+jwt" })(token)).toMatchObject({
    status: 401,
    detail: expect.stringContaining('must be "at+jwt"'),
  });
});

it("refuses a back-channel logout token", async () => {
  const { trust, logIn, logOut } = await startProvider();
  await logIn("ann");
  expect(await trust({ audience: "web" })(logOut())).toMatchObject({
    status: 401,
    detail: expect.stringContaining("is a logout token"),
  });
});

it("follows a rotation, and outlasts an outage", async () => {
  captureWarnings();
  const { trust, machineToken, useKeys, stop } = await startProvider();
  const present = trust();
  const statusOf = async (token) => (await present(token)).status;
  const old = await machineToken();
  expect(await statusOf(old)).toBe(200);
  useKeys(newKey, oldKey);
  advanceClock(3);
  const rotated = await machineToken();
  expect([decodeProtectedHeader(rotated).kid, await statusOf(rotated), await statusOf(old)]).toEqual([
    "new",
    200,
    200,
  ]);
  useKeys(newKey);
  advanceClock(601);
  expect(await statusOf(old)).toBe(401);
  stop();
  advanceClock(601);
  expect(await statusOf(rotated)).toBe(200);
  advanceClock(3600);
  expect(await statusOf(rotated)).toBe(503);
});
