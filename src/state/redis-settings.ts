import { messageOf, Unavailable } from "../core/errors.js";
import { createWarnOnce, warn } from "../support/warnings.js";
import type { Driver } from "./redis-clients.js";
import type { RedisConnection } from "./redis-connection.js";
import type { NodeInfo } from "./redis-nodes.js";

const PRIMARY_GAP_MS = 10_000;
/** Longer, since asking a replica may take a new connection. */
const REPLICA_GAP_MS = 60_000;
const REFUSED_GAP_MS = 1000;

const ignore = (): void => {};

/** The verdict on some nodes. It is renewed while it is in use, since settings change and replicas are promoted. */
class Verdict {
  /** Why each node is refused. */
  private faults: Map<string, string> | undefined;
  private renewAt = 0;
  private renewing: Promise<void> | undefined;

  constructor(
    private readonly judge: (earlier: ReadonlyMap<string, string>) => Promise<Map<string, string>>,
    private readonly gapMs: number,
  ) {}

  /** Why the first node that is refused is. It waits only until there is a first verdict, and while that is a refusal. */
  fault(): Promise<string | undefined> | undefined {
    if (!this.renewing && performance.now() >= this.renewAt) {
      this.renewing = this.renew().finally(() => {
        this.renewing = undefined;
      });
      this.renewing.catch(ignore);
    }
    if (this.faults?.size === 0) return undefined;
    return Promise.resolve(this.renewing).then(() => this.faults?.values().next().value);
  }

  private async renew(): Promise<void> {
    const earlier = this.faults ?? new Map<string, string>();
    this.faults = await this.judge(earlier);
    this.renewAt = performance.now() + (this.faults.size > 0 ? REFUSED_GAP_MS : this.gapMs);
    for (const [node, fault] of this.faults)
      if (fault !== earlier.get(node)) warn(`${fault} Until then, requests that need Redis get 503.`);
  }
}

/** An error from Redis itself, or from a proxy in its place, as against a node that was not reached. */
const hasAnswered = ({ info, error }: NodeInfo): boolean =>
  info !== undefined || /^(?:NOPERM|ERR|unsupported)\b/.test(messageOf(error));

/** Refuses a Redis that is set up to lose revocations, for as long as it is. */
export class RedisSettings {
  private readonly primaries: Verdict;
  private readonly replicas: Verdict;
  private readonly warnOnce = createWarnOnce();

  constructor(
    { nodes, nodeOf }: Driver,
    private readonly redis: RedisConnection,
  ) {
    this.primaries = new Verdict(async (earlier) => {
      const answers = await nodes.primaries();
      if (!answers.some(hasAnswered)) throw answers[0]?.error ?? new Error("the client knows no node");
      // A cluster redirects a client that takes a replica for a primary.
      return this.faultsOf(answers, earlier, !nodeOf);
    }, PRIMARY_GAP_MS);
    // One that cannot be reached is judged if it is promoted.
    this.replicas = new Verdict(
      (earlier) =>
        nodes.replicas().then(
          (answers) => this.faultsOf(answers, earlier, false),
          () => new Map(earlier),
        ),
      REPLICA_GAP_MS,
    );
  }

  /** Warns of each node that is refused. Like `enforce`, it is for after an answer, when the client knows its nodes. */
  report(): void {
    for (const verdict of [this.primaries, this.replicas]) verdict.fault()?.catch(ignore);
  }

  /** Rejects with Unavailable, and the fix. */
  enforce(): Promise<void> | undefined {
    const [primaries, replicas] = [this.primaries.fault(), this.replicas.fault()];
    if (!primaries && !replicas) return undefined;
    return Promise.all([primaries, replicas]).then(
      (faults) => {
        const fault = faults.find(Boolean);
        if (fault) throw new Unavailable(fault);
      },
      (cause) => this.redis.fail(cause),
    );
  }

  private faultsOf(answers: readonly NodeInfo[], earlier: ReadonlyMap<string, string>, mustLead: boolean) {
    const faults = new Map<string, string>();
    for (const answer of answers) {
      const fault = hasAnswered(answer) ? this.faultOf(answer, mustLead) : earlier.get(answer.node);
      if (fault) faults.set(answer.node, fault);
    }
    return faults;
  }

  private faultOf({ node, info = "", error }: NodeInfo, mustLead: boolean): string | undefined {
    if (messageOf(error).startsWith("NOPERM"))
      return `${node} does not let this user run INFO, which shows whether it could evict a logout. Add +info to the user's ACL.`;
    if (mustLead && /^role:(?:slave|replica)/m.test(info))
      return "redisState() has a client of a replica, which sees logouts late and stores none. Connect it to the primary.";
    const policy = /^maxmemory_policy:([\w-]+)/m.exec(info)?.[1];
    if (policy?.includes("allkeys"))
      return `${node} has the maxmemory-policy ${policy}, so it could evict a logout, whose token would work again. Set it to volatile-lru or noeviction, or give redisState() a Redis of its own.`;
    if (!policy)
      this.warnOnce(
        "policy",
        `${node} does not show its maxmemory-policy in INFO. If it evicts keys that have no TTL, a revoked token can work again.`,
      );
    return undefined;
  }
}
