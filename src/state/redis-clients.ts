import { badOption } from "../core/errors.js";
import { isObject } from "../support/fields.js";
import {
  type IoRedisNode,
  ioRedisCluster,
  ioRedisSentinel,
  type NodeRedisGroup,
  type Nodes,
  nodeRedisCluster,
  nodeRedisSentinel,
  oneNode,
} from "./redis-nodes.js";
import { type Command, firstKeyOf, READ, script } from "./redis-scripts.js";
import { slotOf } from "./redis-slots.js";

/** What we use of an ioredis client or cluster. */
interface IoRedisClient {
  call(command: string, ...args: string[]): Promise<unknown>;
}

/** What we use of a node-redis client or pool. */
interface NodeRedisClient {
  sendCommand(args: string[]): Promise<unknown>;
}

/** What we use of a node-redis cluster. */
interface NodeRedisCluster {
  sendCommand(firstKey: string | undefined, isReadonly: boolean, args: string[]): Promise<unknown>;
}

/** What we use of a node-redis sentinel. */
interface NodeRedisSentinel {
  sendCommand(isReadonly: boolean, args: string[]): Promise<unknown>;
}

export type RedisClient = IoRedisClient | NodeRedisClient | NodeRedisCluster | NodeRedisSentinel;

export type Send = (command: Command) => Promise<unknown>;

/** Every kind of client in one form. */
export interface Driver {
  /** Sends to a primary, and puts the client's `keyPrefix` before each key. */
  readonly send: Send;
  readonly keyPrefix: string;
  readonly nodes: Nodes;
  /** A command would make it connect, and the app's own call of `connect()` would then fail. */
  readonly isLazy?: boolean;
  /** On a cluster only: names the primary that has a key, as far as the client knows. */
  readonly nodeOf?: (key: string) => string | undefined;
  /** On a pool with a `keyPrefix` only: sends without it, as 1.0.0 did. */
  readonly sendUnprefixed?: Send;
}

interface IoRedisInternals extends IoRedisClient {
  readonly isCluster?: boolean;
  readonly status?: string;
  readonly options?: Readonly<Record<string, unknown>>;
  readonly slots?: readonly (readonly string[] | undefined)[];
  pipeline(commands: Command[]): { exec(): Promise<[Error | null, unknown][]> };
}

function ioRedis(client: IoRedisInternals): Driver {
  const { keyPrefix: given, sentinels, failoverDetector, role, scaleReads = "master" } = client.options ?? {};
  const keyPrefix = String(given ?? "");
  if (sentinels && role !== "master") {
    throw badOption(
      `redisState() has a client with role: ${JSON.stringify(role)}, which sees logouts late and stores none. Use "master".`,
    );
  }
  if (sentinels && !failoverDetector) {
    throw badOption(
      "redisState() needs failoverDetector: true among the options of this ioredis client. Without it, the client stays on the old primary after a Sentinel failover, and misses logouts.",
    );
  }
  const call: Send = async (command) => client.call(...command);
  // Before ioredis 6, auto-pipelining can garble a raw command, or send it to the wrong node.
  const alone: Send = async (command) => {
    const [[error, reply] = []] = await client.pipeline([command]).exec();
    if (error) throw error;
    return reply;
  };
  const send = client.options?.enableAutoPipelining ? alone : call;
  const [node, isLazy] = [client as unknown as IoRedisNode, client.status === "wait"];
  if (!client.isCluster)
    return { send, keyPrefix, isLazy, nodes: sentinels ? ioRedisSentinel(node, send) : oneNode(send) };
  return {
    isLazy,
    nodes: ioRedisCluster(node),
    // `scaleReads` would send MGET to a replica, which may not have the last logout yet.
    send: (command) =>
      send(command[0] === "mget" && scaleReads !== "master" ? script(READ, command.slice(1)) : command),
    keyPrefix,
    nodeOf: (key) => client.slots?.[slotOf(keyPrefix + key)]?.[0],
  };
}

/** node-redis leaves the keys of a raw command as they are. */
function prefixed(keyPrefix: string, send: Send): Send {
  if (!keyPrefix) return send;
  return ([name, ...args]) => {
    const [from, to] = name === "eval" ? [2, 2 + Number(args[1])] : [0, name === "mget" ? args.length : 0];
    return send([name, ...args.map((arg, at) => (at >= from && at < to ? keyPrefix + arg : arg))]);
  };
}

interface NodeRedisInternals {
  readonly sendCommand: (...args: unknown[]) => Promise<unknown>;
  readonly options?: { readonly keyPrefix?: unknown; readonly legacyMode?: unknown };
  /** The only place where a pool, a cluster or a sentinel shows its `keyPrefix`. */
  readonly _keyPrefix?: unknown;
  readonly v4: NodeRedisClient;
  readonly slots?: readonly ({ readonly master?: { readonly address?: string } } | undefined)[];
}

function nodeRedis(client: NodeRedisInternals): Driver {
  if ("send_command" in client) {
    throw badOption("redisState() takes node-redis 4 or later. Upgrade the package redis, or use ioredis.");
  }
  if ("MGET" in client && !("isOpen" in client)) {
    throw badOption("redisState() takes the node-redis client itself, not what its legacy() gives.");
  }
  const keyPrefix = String(client._keyPrefix ?? client.options?.keyPrefix ?? "");
  const driver = (send: Send): Driver => ({
    send: prefixed(keyPrefix, send),
    keyPrefix,
    nodes: oneNode(send),
  });
  const group = client as unknown as NodeRedisGroup;
  if ("getSlotMaster" in client) {
    return {
      ...driver(async (command) => client.sendCommand(firstKeyOf(command), false, command)),
      nodes: nodeRedisCluster(group),
      nodeOf: (key) => client.slots?.[slotOf(keyPrefix + key)]?.master?.address,
    };
  }
  const toPrimary: Send = async (command) => client.sendCommand(false, command);
  if ("getMasterNode" in client) return { ...driver(toPrimary), nodes: nodeRedisSentinel(group, toPrimary) };
  // A connection that a sentinel has lent.
  if (client.sendCommand.length === 3) return driver(toPrimary);
  // Versions after 4 ignore `legacyMode`, and have no `v4`.
  const promising = client.options?.legacyMode && "v4" in client ? client.v4 : client;
  const send: Send = async (command) => promising.sendCommand(command);
  return keyPrefix && "totalClients" in client ? { ...driver(send), sendUnprefixed: send } : driver(send);
}

export function driverFor(client: RedisClient): Driver {
  const given: unknown = client;
  if (!isObject(given) || (typeof given.call !== "function" && typeof given.sendCommand !== "function"))
    throw badOption("redisState() takes an ioredis or node-redis client, not a URL or a promise of one.");
  // ioredis has a `sendCommand` too, of another kind.
  const driver =
    typeof given.call === "function"
      ? ioRedis(client as IoRedisInternals)
      : nodeRedis(client as NodeRedisInternals);
  // node-redis ends the process at the first lost connection unless someone listens.
  const { listenerCount, on } = client as Partial<NodeJS.EventEmitter>;
  if (listenerCount?.call(client, "error") === 0) on?.call(client, "error", () => {});
  return driver;
}
