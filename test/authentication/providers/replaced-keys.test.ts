import { describe, expect, it } from "vitest";
import { LIMITS } from "../../../src/core/limits.js";
import { advanceClock, captureWarnings } from "../../support/users.js";
import { fakeWeb, keySet, makeKey, signWith, trusting } from "./support.js";

const [issuer, jwksUri] = ["https://id.test", "https://id.test/keys"];
const COOLDOWN = LIMITS.keySetCooldownMs / 1000;

describe.each([
  ["the same kid", "main"],
  ["no kid", undefined],
])("keys with %s", (_name, kid) => {
  const [old, replacement, forgers] = [makeKey(kid), makeKey(kid), makeKey(kid)];

  async function start() {
    advanceClock(0);
    const { fetch, ...web } = fakeWeb({ [jwksUri]: keySet(old) });
    const present = trusting([{ issuer, audience: "api", jwksUri, fetch, user: ({ sub }) => ({ id: sub }) }]);
    const statusOf = async (key) =>
      (await present(signWith(key, { iss: issuer, aud: "api", sub: "ann" }))).status;
    expect(await statusOf(old)).toBe(200);
    return { ...web, statusOf };
  }

  it("are fetched again when the provider replaces one, which ends the old one", async () => {
    const { pages, asked, statusOf } = await start();
    pages[jwksUri] = keySet(replacement);
    advanceClock(COOLDOWN);
    expect([await statusOf(replacement), await statusOf(old), asked.length]).toEqual([200, 401, 2]);
  });

  it("are fetched once in a cooldown for any number of forged tokens, and not for good ones", async () => {
    const { asked, statusOf } = await start();
    for (const fetches of [1, 2, 3]) {
      const statuses = await Promise.all(Array.from({ length: 10 }, () => statusOf(forgers)));
      expect([new Set(statuses), await statusOf(forgers), asked.length]).toEqual([
        new Set([401]),
        401,
        fetches,
      ]);
      advanceClock(COOLDOWN);
    }
    expect([await statusOf(old), asked.length]).toEqual([200, 3]);
  });

  it("still verify after a forged token has met a key server that is down", async () => {
    captureWarnings();
    const { pages, asked, statusOf } = await start();
    pages[jwksUri] = undefined;
    advanceClock(COOLDOWN);
    const refusal = kid ? 401 : 503;
    expect([await statusOf(forgers), await statusOf(forgers), await statusOf(old), asked.length]).toEqual([
      refusal,
      refusal,
      200,
      2,
    ]);
  });
});
