import { types } from "node:util";
import { type IdOf, idText } from "../../core/ids.js";
import { isObject } from "../../support/fields.js";
import { cached, digest } from "./digests.js";
import type { Login } from "./login.js";

/** Ties a login to a user's id, since a username can pass to someone else, and a user can have several. */
export class UserDigests {
  /** What a login stores of its user's id: a digest, since the app may keep the id itself out of tokens. */
  readonly ofId = cached((id) => digest("user", id));

  constructor(private readonly idOf: IdOf) {}

  /** MongoDB's `_id` and a key that is stored as bytes count too. Guards do not compare these, but they tell users apart. */
  idOfUser(user: unknown): string | undefined {
    const own = this.idOf(user);
    if (own !== undefined) return own;
    const other = isObject(user) ? (user.id ?? user._id) : undefined;
    return types.isUint8Array(other) ? Buffer.from(other).toString("hex") : idText(other);
  }

  ofUser(user: unknown): string | undefined {
    const id = this.idOfUser(user);
    return id === undefined ? undefined : this.ofId(id);
  }

  /**
   * Whether the login may be that of the user with this digest. One that 1.0.0 or another signer began has none,
   * only the user as its claim was then. That is compared with the present claim too, since `tokenUser` may rewrite the id.
   */
  owns(
    userDigest: string | undefined,
    login: Login,
    claimedThen: () => unknown,
    claimedNow: () => unknown,
  ): boolean {
    if (userDigest === undefined) return true;
    if (login.user !== undefined) return login.user === userDigest;
    const earlier = this.ofUser(claimedThen());
    return earlier === undefined || earlier === userDigest || earlier === this.ofUser(claimedNow());
  }
}
