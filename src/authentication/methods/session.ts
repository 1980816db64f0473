import { after } from "../../support/eventually.js";
import { isObject } from "../../support/fields.js";
import { userKeyOf } from "../logins/digests.js";
import type { Proof, WayIn } from "../proof.js";
import type { Revocations } from "../revocations/revocations.js";
import { InvalidToken } from "../tokens/invalid-token.js";
import type { Tokens } from "../tokens/tokens.js";

/** The login that the app's session holds. */
export function bySession(tokens: Tokens, revocations: Revocations): WayIn {
  return (_exchange, record) => {
    if (!record) return undefined;
    const { username, user } = record;
    const proofWith = (userClaim: unknown): Proof => ({ kind: "session", username, record, userClaim });
    if (record.token !== undefined) {
      return after(tokens.identify(record.token), (token) =>
        token instanceof InvalidToken ? undefined : proofWith(token.userClaim),
      );
    }
    const proof = proofWith(isObject(user) ? user : JSON.stringify(user));
    if (record.keyId !== undefined || record.userKey === userKeyOf(username)) return proof;
    // It is older than the instance's `realm`, so a logout or a `revokeUser` from that time is kept under no realm.
    return after(
      revocations.unrevoked([{ ...record, userKey: userKeyOf(username) }]),
      ([found]) => found && proof,
    );
  };
}
