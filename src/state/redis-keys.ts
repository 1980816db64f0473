import { badOption } from "../core/errors.js";
import type { Driver } from "./redis-clients.js";
import { hashTagOf } from "./redis-slots.js";

/** The names and values of these keys are a stored format: later releases must read them. */
export class RedisKeys {
  /** There a command names one key. Keys of one slot are no exception: while it migrates, they lie on two nodes. */
  readonly isCluster: boolean;
  /** When to look whether each logout and counter has ended. */
  readonly schedule: string;
  private readonly areSpread: boolean;
  /** Never written. It picks the one node of a cluster whose clock orders logins and revocations. */
  readonly clock: string;

  constructor(
    { keyPrefix, nodeOf }: Driver,
    readonly prefix: string,
  ) {
    const whole = keyPrefix + prefix;
    this.isCluster = nodeOf !== undefined;
    this.areSpread = this.isCluster && hashTagOf(whole) === undefined;
    this.clock = `${prefix}clock`;
    this.schedule = `${prefix}expiries`;
    if (this.areSpread && whole.includes("{")) {
      throw badOption(
        `on a cluster, the prefix ${JSON.stringify(whole)} of redisState() needs a name between "{" and "}", or no braces.`,
      );
    }
  }

  // Revocations have the same names everywhere, so that they still count when they are moved into a cluster.
  user(userKey: string): string {
    return `${this.prefix}ended:${userKey}`;
  }

  login(userKey: string, id: string): string {
    return `${this.user(userKey)}:${id}`;
  }

  /** A counter's wrong passwords and its running attempts. */
  counter(key: string): string {
    return `${this.prefix}wrong:${this.areSpread ? `{${key}}` : key}`;
  }

  isCounter(key: string): boolean {
    return key.startsWith(`${this.prefix}wrong:`);
  }
}
