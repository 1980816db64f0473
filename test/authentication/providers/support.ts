import { generateKeyPairSync } from "node:crypto";
import { SignJWT } from "jose";
import { bearer, instance, now } from "../../support/users.js";
import { authenticate } from "../support.js";

export function makeKey(kid, alg = "ES256", members = {}) {
  const { privateKey: key, publicKey } =
    alg === "ES256"
      ? generateKeyPairSync("ec", { namedCurve: "P-256" })
      : generateKeyPairSync("rsa", { modulusLength: 2048 });
  return {
    key,
    header: { alg, kid },
    jwk: { ...publicKey.export({ format: "jwk" }), kid, use: "sig", ...members },
  };
}

export const secretKey = (secret, alg = "HS256") => ({ key: Buffer.from(secret), header: { alg } });

export const keySet = (...keys) => ({ keys: keys.map(({ jwk }) => jwk) });

export const signWith = ({ key, header }, claims, more = {}) =>
  new SignJWT({ exp: now() + 86_400, ...claims }).setProtectedHeader({ ...header, ...more }).sign(key);

/** A `fetch` that never leaves the process. A page is JSON, or a function that answers. */
export function fakeWeb(pages) {
  const asked = [];
  async function fetch(url) {
    asked.push(url);
    const page = pages[url];
    if (typeof page === "function") return page();
    return page ? Response.json(page) : new Response("", { status: 404 });
  }
  return { pages, asked, fetch };
}

/** Gives the function that presents a token to an instance with these providers. */
export function trusting(trustedIssuers, options = {}) {
  let detail: string | undefined;
  const onDecision = (event) => {
    detail = event.detail;
  };
  const cansec = instance({ trustedIssuers, onDecision, ...options });
  return async (token) => ({ ...(await authenticate(cansec, bearer(await token))), detail });
}
