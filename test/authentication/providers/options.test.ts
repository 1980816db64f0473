import { describe, expect, it, vi } from "vitest";
import { createIssuers } from "../../../src/authentication/providers/trusted-issuers.js";
import { LIMITS } from "../../../src/core/limits.js";
import { advanceClock, captureWarnings, KEY, now } from "../../support/users.js";
import { encode } from "../support.js";
import { fakeWeb, keySet, makeKey, secretKey, signWith, trusting } from "./support.js";

const ISSUER = "https://id.test";
const [KEYS, MORE_KEYS, DISCOVERY] = ["keys", "more", ".well-known/openid-configuration"].map(
  (path) => `${ISSUER}/${path}`,
);
const SECRET = "the provider's secret, which is long enough";
const [first, second] = [makeKey("first"), makeKey("second")];
const sign = (claims = {}, key = first, header = {}) =>
  signWith(key, { iss: ISSUER, aud: "api", sub: "ann", ...claims }, header);
const down = () => new Response("", { status: 502 });
const never = () => new Promise(() => {});

function start(changes = {}, options = {}) {
  const web = fakeWeb({
    [KEYS]: keySet(first),
    [MORE_KEYS]: keySet(second),
    [DISCOVERY]: { issuer: ISSUER, jwks_uri: KEYS },
  });
  const user = (claims, header) => ({ claims, header });
  const trusted = { issuer: ISSUER, audience: "api", jwksUri: KEYS, fetch: web.fetch, user, ...changes };
  const present = trusting([trusted], options);
  return { ...web, trusted, present, statusOf: async (token) => (await present(token)).status };
}

describe("a refusal's detail", () => {
  it.each([
    ["has expired", () => sign({ exp: now() - 1 })],
    ["not valid yet", () => sign({ nbf: now() + 60 })],
    ['"exp" is missing', () => sign({ exp: undefined })],
    ["not in seconds", () => sign({ exp: Date.now() })],
    ["signature matches no key", () => sign({}, second, { kid: "first" })],
    ['no key for the token\'s "alg" "ES256" and "kid" "second"', () => sign({}, second)],
    [
      'no key for the token\'s "alg" "XS256"',
      () => `${encode({ alg: "XS256" })}.${encode({ iss: ISSUER })}.AA`,
    ],
    ["no key", () => `${encode({ alg: "constructor" })}.${encode({ iss: ISSUER })}.AA`],
    ["malformed", () => sign({}, first, { kid: [["first"]] })],
    ["not signed", () => `${encode({ alg: "none" })}.${encode({ iss: ISSUER })}.`],
    ["malformed", () => `${encode("[")}.${encode({ iss: ISSUER })}.AA`],
    ['needs "secret"', () => sign({}, secretKey(JSON.stringify(first.jwk)))],
    ['its "aud" is "a, b"', () => sign({ aud: ["a", "b"], client_id: "api" })],
    ['its "aud" is ""', () => sign({ aud: null, client_id: "api" })],
    ['its "client_id" is "other"', () => sign({ aud: undefined, client_id: "other" })],
    ['no "aud" and no "client_id"', () => sign({ aud: undefined, azp: "api" })],
    ['"typ"', () => sign({}, first, { typ: "logout+jwt" })],
    [
      "is a logout token",
      () => sign({ events: { "http://schemas.openid.net/event/backchannel-logout": {} } }),
    ],
    ['bound to a key by "cnf"', () => sign({ cnf: { jkt: "a DPoP key's thumbprint" } })],
    ['bound to a key by "cnf"', () => sign({ cnf: { "x5t#S256": "a certificate's thumbprint" } })],
    ['"sub" is neither', () => sign({ sub: 2 ** 53 })],
    ['"sub" is neither', () => sign({ sub: { id: 1 } })],
  ])("says: %s", async (detail, make) => {
    expect(await start().present(make())).toMatchObject({
      status: 401,
      detail: expect.stringContaining(detail),
    });
  });

  it("names the nearest issuer to a mistyped one, and fetches nothing", async () => {
    const { present, asked, statusOf } = start({}, { issuer: "us" });
    expect((await present(sign({ iss: `${ISSUER}/` }))).detail).toBe(
      `The token's issuer "${ISSUER}/" is not in "trustedIssuers". Did you mean "${ISSUER}"?`,
    );
    expect([asked, await statusOf(sign({ iss: "us", aud: undefined }, secretKey(KEY)))]).toEqual([[], 200]);
  });

  it("names an unlisted issuer also where one of our own keys has signed the token", async () => {
    const ownKeys = { sessionKey: undefined, publicKey: first.jwk, audience: "api" };
    expect(await start({}, ownKeys).present(sign({ iss: `${ISSUER}/` }))).toMatchObject({
      status: 401,
      detail: expect.stringContaining("Did you mean"),
    });
  });

  it("keeps a client's text short, quoted and on one line", async () => {
    const text = `"\n\u2028${"x".repeat(5000)}`;
    const { present } = start({}, { issuer: "us" });
    for (const token of [sign({ iss: text }), sign({}, first, { kid: text })])
      expect((await present(token)).detail).toMatch(/^[ -~]+"\?{3}x{197}\.{3}"[ -~]+$/);
  });
});

describe("typ", () => {
  it.each([
    ["at+jwt", "application/AT+JWT", 200],
    ["at+jwt", "JWT", 401],
    ["at+jwt", undefined, 401],
    [["JWT", "vendor+jwt"], "vendor+jwt", 200],
    [undefined, "vendor+jwt", 401],
  ])("as %j answers %s by %i", async (typ, shown, status) => {
    expect(await start({ typ }).statusOf(sign({}, first, { typ: shown }))).toBe(status);
  });
});

describe("user()", () => {
  it("gets the header, and a numeric sub as text", async () => {
    const { user, header } = await start().present(sign({ sub: 0 }));
    expect([user.claims.sub, user.header, header.split(" ")[2]]).toEqual(["0", first.header, "0"]);
  });

  it.each([undefined, null])("decides on a token whose sub is %s", async (sub) => {
    const { present, statusOf } = start({ user: (claims) => claims.azp && { id: claims.sub ?? claims.azp } });
    const { user, header } = await present(sign({ sub, azp: "job" }));
    expect([user, header.split(" ")[2], await statusOf(sign({ sub }))]).toEqual([{ id: "job" }, "-", 401]);
  });

  const rows = [
    { id: 1, roles: ["admin"] },
    { id: 2, ssoId: "robot" },
  ];
  it.each([
    [({ sub }) => rows.find(({ ssoId }) => ssoId === sub), 401],
    [async ({ sub, scope }) => ({ ...rows.find(({ ssoId }) => ssoId === sub), scope }), 401],
    [({ sub, client_id }) => rows.find(({ ssoId }) => ssoId === (sub ?? client_id)), 200],
    [({ sub, client_id }) => ({ id: `sso:${sub ?? client_id}` }), 200],
    [(claims) => ("sub" in claims ? { id: claims.sub } : { id: "machine" }), 200],
  ])("answers a token with no sub, given %s, with %i", async (user, status) => {
    captureWarnings();
    expect(await start({ user }).statusOf(sign({ sub: undefined, client_id: "robot", scope: "read" }))).toBe(
      status,
    );
  });

  it("does not make one user of all who have no sub", async () => {
    const warnings = captureWarnings();
    const { statusOf } = start({ user: ({ sub }) => ({ id: `sso:${sub}` }) });
    expect([await statusOf(sign({ sub: undefined })), await statusOf(sign({ sub: "undefined" }))]).toEqual([
      401, 200,
    ]);
    expect(warnings).toEqual([expect.stringContaining('has no "sub"')]);
  });

  it("fails the request with an Error that it returns", async () => {
    await expect(start({ user: async () => new Error("banned") }).present(sign())).rejects.toThrow("banned");
  });
});

it("files a logout under the names that 1.0.0 stored, and tokens with no sub apart", async () => {
  const find = createIssuers([start().trusted], { clockTolerance: 0 });
  const open = async (claims) => {
    const token = await sign({ exp: 4e9, ...claims });
    return find(token).verify(token);
  };
  expect(await open({})).toMatchObject({
    userKey: "RQhUdNqFxnaUGxa_9sFadw",
    login: { id: "Zry6ir9V9fVQXn-zZcYx3w" },
  });
  const [one, other] = [await open({ sub: undefined, jti: "1" }), await open({ sub: undefined, jti: "2" })];
  expect(one.userKey).not.toBe(other.userKey);
});

describe("issuer", () => {
  it("may be a list, whose members share the keys of jwksUri", async () => {
    const { statusOf, asked } = start({ issuer: [ISSUER, "id.test"] });
    expect([await statusOf(sign()), await statusOf(sign({ iss: "id.test" })), asked]).toEqual([
      200,
      200,
      [KEYS],
    ]);
  });

  it.each([
    ["a", "a", 200],
    ["a", "b", 401],
    ["a", undefined, 401],
    ["7", 7, 401],
    ["a/b", "a/b", 401],
    ["", "", 401],
    ["{tenantid}", "{tenantid}", 401],
    ["{tenantid}", undefined, 401],
  ])("with {tenantid} answers the tenant %j and the tid %j by %i", async (tenant, tid, status) => {
    const { statusOf } = start({ issuer: `${ISSUER}/{tenantid}/v2.0` });
    expect(await statusOf(sign({ iss: `${ISSUER}/${tenant}/v2.0`, tid }))).toBe(status);
  });

  it("with {tenantid} yields to an exact issuer, and to our own", async () => {
    const { trusted } = start({ issuer: `${ISSUER}/{tenantid}` });
    const present = trusting([trusted, { ...trusted, issuer: `${ISSUER}/a`, user: () => ({ id: "a" }) }], {
      issuer: `${ISSUER}/us`,
    });
    expect((await present(sign({ iss: `${ISSUER}/a`, tid: "a" }))).user).toEqual({ id: "a" });
    expect((await present(sign({ iss: `${ISSUER}/us`, aud: undefined }, secretKey(KEY)))).user.name).toBe(
      "ann",
    );
  });
});

describe("secret", () => {
  it("verifies HMAC alone, and fetches nothing", async () => {
    const { statusOf, present, asked } = start({ secret: SECRET, jwksUri: undefined });
    const keys = [secretKey(SECRET), secretKey(SECRET, "HS512"), secretKey(KEY)];
    expect(await Promise.all(keys.map((key) => statusOf(sign({}, key))))).toEqual([200, 200, 401]);
    expect([(await present(sign())).detail, asked]).toEqual([expect.stringContaining('needs "jwksUri"'), []]);
  });

  it("warns when it is short or unset", () => {
    const warnings = captureWarnings();
    start({ secret: "short" });
    start({ secret: undefined, jwksUri: undefined });
    expect(warnings).toEqual([
      expect.stringContaining("under 32 bytes"),
      expect.stringContaining("has no value"),
    ]);
  });

  it("is an error under strict when it is short or unset", () => {
    expect(() => start({ secret: "short" }, { strict: true })).toThrow("under 32 bytes");
    expect(() => start({ secret: undefined, jwksUri: undefined }, { strict: true })).toThrow("has no value");
  });
});

it.each([
  [{ secret: first.jwk }, '"trustedIssuers[0].secret" must be a shared secret'],
  [{ secret: "" }, "is empty"],
  [{ issuer: [] }, '"trustedIssuers[0].issuer"'],
  [{ issuer: [ISSUER, ISSUER] }, "named twice"],
  [{ issuer: "id", jwksUri: undefined }, "cannot be discovered"],
  [{ jwksUri: [] }, '"trustedIssuers[0].jwksUri"'],
  [{ jwksUri: [KEYS, "keys.json"] }, "https:// URL"],
  [{ secret: KEY }, 'is also the "sessionKey"'],
  [{ jwksUri: "http://id.test/keys" }, "Over plain HTTP"],
  [{ jwksUri: [KEYS, "http://localhost.id.test/keys"] }, "Over plain HTTP"],
  [{ issuer: "http://id.test", jwksUri: undefined }, "is not an https:// URL"],
  [{ type: "at+jwt" }, 'Did you mean "trustedIssuers[0].typ"?'],
  [{ jwks_uri: KEYS }, 'Did you mean "trustedIssuers[0].jwksUri"?'],
  [{ fetch: "proxy" }, '"trustedIssuers[0].fetch"'],
])("refuses %j at start-up", (changes, message) => {
  expect(() => start(changes)).toThrow(message);
});

it.each(["localhost", "127.0.0.1:8080", "[::1]"])("fetches keys over plain HTTP from %s", async (host) => {
  const jwksUri = `http://${host}/keys`;
  const { statusOf, pages } = start({ jwksUri }, { strict: true });
  pages[jwksUri] = keySet(first);
  expect(await statusOf(sign())).toBe(200);
});

describe("several key sets", () => {
  it("each verify, with no new fetch for the other's keys", async () => {
    const { statusOf, asked } = start({ jwksUri: [KEYS, new URL(MORE_KEYS)] });
    for (const key of [first, second, second, first]) {
      expect(await statusOf(sign({}, key))).toBe(200);
      advanceClock(3);
    }
    expect(asked).toEqual([KEYS, MORE_KEYS]);
  });

  it("may use one kid for two keys", async () => {
    const { statusOf, pages } = start({ jwksUri: [KEYS, MORE_KEYS] });
    pages[MORE_KEYS] = { keys: [{ ...second.jwk, kid: "first" }] };
    expect(await statusOf(sign({}, second, { kid: "first" }))).toBe(200);
  });

  it("do not wait for each other, and one that is down gives 503 only for an unknown key", async () => {
    captureWarnings();
    const { statusOf, pages } = start({ jwksUri: [KEYS, MORE_KEYS] });
    let answer: (response: Response) => void;
    pages[KEYS] = () => new Promise((resolve) => (answer = resolve));
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    expect(await statusOf(sign({}, second))).toBe(200);
    answer(down());
    expect(await statusOf(sign())).toBe(503);
  });
});

describe("discovery", () => {
  it.each([
    ['is for the issuer "https://other.test"', { issuer: "https://other.test", jwks_uri: KEYS }],
    ["no https:// URL", { issuer: ISSUER, jwks_uri: "http://id.test/keys" }],
    ["no https:// URL", { issuer: ISSUER }],
    ["status 404", undefined],
  ])("fetches no keys when its answer is wrong: %s", async (detail, document) => {
    captureWarnings();
    const { present, pages, asked } = start({ jwksUri: undefined });
    pages[DISCOVERY] = document;
    expect(await present(sign())).toMatchObject({ status: 503, detail: expect.stringContaining(detail) });
    expect(asked).toEqual([DISCOVERY]);
  });

  it("is not sent from this machine to another over plain HTTP", async () => {
    captureWarnings();
    const issuer = "http://localhost";
    const { statusOf, pages, asked } = start({ issuer, jwksUri: undefined });
    const discovery = DISCOVERY.replace(ISSUER, issuer);
    pages[discovery] = { issuer, jwks_uri: "http://id.test/keys" };
    expect([await statusOf(sign({ iss: issuer })), asked]).toEqual([503, [discovery]]);
  });

  it("follows keys that move", async () => {
    const { statusOf, pages } = start({ jwksUri: undefined });
    expect(await statusOf(sign())).toBe(200);
    pages[DISCOVERY].jwks_uri = MORE_KEYS;
    advanceClock(3);
    expect([await statusOf(sign({}, second)), await statusOf(sign())]).toEqual([200, 401]);
  });

  it("is told from a key set", async () => {
    captureWarnings();
    expect((await start({ jwksUri: DISCOVERY }).present(sign())).detail).toContain(`"jwks_uri" is "${KEYS}"`);
  });
});

describe("while the key server is down", () => {
  const [fresh, stale] = [LIMITS.keySetFreshMs / 1000, LIMITS.keySetStaleMs / 1000];

  async function outage() {
    advanceClock(0);
    const [warnings, site] = [captureWarnings(), start()];
    await site.statusOf(sign());
    site.pages[KEYS] = down;
    advanceClock(fresh);
    expect(await site.statusOf(sign())).toBe(200);
    return { ...site, warnings };
  }

  it("known keys serve for a bounded time, and an unknown one gets 503", async () => {
    const { statusOf, warnings } = await outage();
    expect(warnings).toEqual([expect.stringContaining("up to 60 more minutes")]);
    expect([await statusOf(sign({}, second)), await statusOf(sign({}, second, { kid: "first" }))]).toEqual([
      503, 401,
    ]);
    advanceClock(stale - 1);
    expect(await statusOf(sign())).toBe(200);
    advanceClock(1);
    expect(await statusOf(sign())).toBe(503);
  });

  it("requests do not wait for the next try", async () => {
    const { statusOf, pages, asked } = await outage();
    pages[KEYS] = never;
    vi.useFakeTimers({ toFake: ["Date", "setTimeout"], now: Date.now() + 3000 });
    expect([await statusOf(sign()), await statusOf(sign()), asked.length]).toEqual([200, 200, 3]);
  });

  it("a withdrawn key ends once the server is back", async () => {
    const { statusOf, pages } = await outage();
    pages[KEYS] = keySet();
    advanceClock(3);
    await vi.waitFor(async () => expect(await statusOf(sign())).toBe(401));
  });

  it.each([
    ["ignores its signal", never, "no answer in 3 seconds"],
    [
      "quotes the URL",
      (url) => Promise.reject(new Error(`no ${url}`, { cause: { code: "EPROXY" } })),
      "(EPROXY)",
    ],
  ])("a fetch that %s gives 503, and no secret of the URL", async (_how, fetch, reason) => {
    captureWarnings();
    const { status, detail } = await start({
      fetch,
      jwksUri: "https://me:hush@id.test/keys?key=hush",
    }).present(sign());
    expect([status, detail]).toEqual([503, expect.stringContaining(reason)]);
    expect(detail).not.toContain("hush");
  });
});
