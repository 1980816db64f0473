import { badOption, messageOf, Unavailable } from "../core/errors.js";
import { isObject } from "../core/fields.js";
import { LIMITS } from "../core/limits.js";
import { warn } from "../core/warnings.js";

/** What we use of an ioredis client. */
interface IoRedisClient {
  call(command: string, ...args: string[]): Promise<unknown>;
}

/** What we use of a node-redis client. */
interface NodeRedisClient {
  sendCommand(args: string[]): Promise<unknown>;
}

export type RedisClient = IoRedisClient | NodeRedisClient;

export type Command = [name: string, ...args: string[]];

function senderFor(client: RedisClient): (command: Command) => Promise<unknown> {
  // ioredis has a `sendCommand` too, of another kind.
  if (isObject(client) && typeof client.call === "function") {
    return async (command) => (client as IoRedisClient).call(...command);
  }
  if (isObject(client) && typeof client.sendCommand === "function") {
    return async (command) => (client as NodeRedisClient).sendCommand(command);
  }
  throw badOption("redisState() takes an ioredis or node-redis client, not a URL or a promise of one.");
}

function inTime<T>(answer: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const late = (): void => reject(new Error(`no answer within ${LIMITS.redisWaitMs} ms`));
    // If it was this process that stalled, the answer is in the socket, and is read before an immediate runs.
    const timer = setTimeout(() => setImmediate(late), LIMITS.redisWaitMs);
    answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Sends commands with a deadline. Both clients would otherwise queue them for as long as Redis is away. */
export class RedisConnection {
  private readonly send: (command: Command) => Promise<unknown>;
  private isFailing = false;
  private probe: Promise<void> | undefined;
  /** Revocations that Redis has not confirmed. */
  private readonly owed = new Set<Command>();
  private retry: NodeJS.Timeout | undefined;

  constructor(client: RedisClient) {
    this.send = senderFor(client);
    // node-redis ends the process at the first lost connection unless someone listens.
    const { listenerCount, on } = client as Partial<NodeJS.EventEmitter>;
    if (listenerCount?.call(client, "error") === 0) on?.call(client, "error", () => {});
  }

  async ask(command: Command): Promise<unknown> {
    try {
      return await inTime(
        this.isFailing ? this.recover().then(() => this.send(command)) : this.send(command),
      );
    } catch (cause) {
      const message = `Redis failed: ${messageOf(cause)}.`;
      if (!this.isFailing) warn(`${message} Requests that need it get 503 until it is back.`);
      this.isFailing = true;
      throw new Unavailable(message, { cause });
    }
  }

  /** Rejects like `ask`, but goes on trying afterwards. */
  async insist(command: Command): Promise<void> {
    try {
      await this.ask(command);
    } catch (error) {
      if (this.owed.size < LIMITS.owedRevocations) this.owed.add(command);
      this.retryLater();
      throw error;
    }
  }

  private retryLater(): void {
    if (this.retry || this.owed.size === 0) return;
    this.retry = setTimeout(async () => {
      await this.recover().catch(() => {});
      this.retry = undefined;
      this.retryLater();
    }, LIMITS.redisWaitMs).unref();
  }

  /** All requests share one probe, so an outage adds about one command a second to the client's queue. */
  private recover(): Promise<void> {
    this.probe ??= inTime(this.send(["ping"]))
      .then(() => inTime(Promise.all([...this.owed].map((command) => this.pay(command)))))
      .then(() => {
        this.isFailing = false;
      })
      .finally(() => {
        this.probe = undefined;
      });
    return this.probe;
  }

  private async pay(command: Command): Promise<void> {
    await this.send(command);
    this.owed.delete(command);
  }
}
