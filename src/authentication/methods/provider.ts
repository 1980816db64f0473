import type { Refusal } from "../../core/verdict.js";
import { after } from "../../support/eventually.js";
import { type Proof, unproven } from "../proof.js";
import type { Issuer } from "../providers/trusted-issuers.js";
import { InvalidToken } from "../tokens/invalid-token.js";
import { toLookup } from "../user-lookup.js";

/** A token from one of the `trustedIssuers`. */
export async function byProviderToken(issuer: Issuer, token: string): Promise<Proof | Refusal> {
  const verified = await issuer.verify(token);
  if (verified instanceof InvalidToken) return unproven("invalid-token", verified.detail);
  return {
    kind: "provider",
    username: verified.subject,
    record: verified,
    token,
    findUser: () => after(verified.findUser(), (user) => toLookup("a trusted issuer's user()", user)),
  };
}
