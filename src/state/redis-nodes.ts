import { inTime } from "./redis-deadline.js";

/** What one node says to INFO, or why it says nothing. */
export interface NodeInfo {
  readonly node: string;
  readonly info?: string;
  readonly error?: unknown;
}

/** Asks every node that the client can find. A replica is asked over a connection that the client would make itself. */
export interface Nodes {
  primaries(): Promise<NodeInfo[]>;
  replicas(): Promise<NodeInfo[]>;
}

type Ask = (command: ["info"]) => Promise<unknown>;

const ignore = (): void => {};

/** INFO has the policy even where CONFIG is forbidden, as on most managed services. */
const infoOf = (node: string, ask: Ask): Promise<NodeInfo> =>
  inTime(ask(["info"])).then(
    (info) => ({ node, info: String(info) }),
    (error) => ({ node, error }),
  );

/** The addresses of its replicas may be private to a managed service, so we send no password there. */
export const oneNode = (ask: Ask): Nodes => ({
  primaries: async () => [await infoOf("Redis", ask)],
  replicas: async () => [],
});

export interface IoRedisNode {
  readonly options: { readonly host?: string; readonly port?: number };
  call(command: string): Promise<unknown>;
  nodes(role: "master" | "slave"): IoRedisNode[];
  duplicate(options: object): IoRedisNode;
  on(event: "error", listener: () => void): IoRedisNode;
  disconnect(): void;
}

export function ioRedisCluster(client: IoRedisNode): Nodes {
  const ask = (role: "master" | "slave", kind: string) => async () =>
    Promise.all(
      client.nodes(role).map((node) => {
        const { host, port } = node.options;
        return infoOf(`The Redis ${kind} ${host}:${port}`, () => node.call("info"));
      }),
    );
  return { primaries: ask("master", "node"), replicas: ask("slave", "replica") };
}

export function ioRedisSentinel(client: IoRedisNode, ask: Ask): Nodes {
  async function askReplica([, ip, port]: RegExpMatchArray): Promise<NodeInfo> {
    const replica = client.duplicate({
      role: "slave",
      preferredSlaves: [{ ip, port }],
      failoverDetector: false,
      enableOfflineQueue: true,
      retryStrategy: null,
      sentinelRetryStrategy: null,
    });
    try {
      return await infoOf(`The Redis replica ${ip}:${port}`, () => replica.on("error", ignore).call("info"));
    } finally {
      replica.disconnect();
    }
  }
  return {
    ...oneNode(ask),
    async replicas() {
      const info = String(await inTime(ask(["info"])));
      return Promise.all([...info.matchAll(/^slave\d+:ip=([^,]+),port=(\d+)/gm)].map(askReplica));
    },
  };
}

interface ClusterNode {
  readonly address: string;
}

export interface NodeRedisGroup {
  readonly masters: readonly ClusterNode[];
  readonly replicas: readonly ClusterNode[];
  nodeClient(node: ClusterNode): Promise<{ sendCommand: Ask }>;
  getReplicaNodes(): Map<unknown, number>;
  sendCommand(isReadonly: boolean, command: string[]): Promise<unknown>;
  duplicate(options: object): NodeRedisGroup;
  on(event: "error", listener: () => void): NodeRedisGroup;
  connect(): Promise<unknown>;
  destroy?(): unknown;
  /** Version 4's name for `destroy`. */
  disconnect(): unknown;
}

export function nodeRedisCluster(client: NodeRedisGroup): Nodes {
  const ask = (cluster: NodeRedisGroup, nodes: readonly ClusterNode[], kind: string): Promise<NodeInfo[]> =>
    Promise.all(
      nodes.map((node) =>
        infoOf(`The Redis ${kind} ${node.address}`, async (command) =>
          (await cluster.nodeClient(node)).sendCommand(command),
        ),
      ),
    );
  return {
    primaries: async () => ask(client, client.masters, "node"),
    // It knows of replicas only if it reads from them, so a copy that does is opened for a moment.
    async replicas() {
      const copy = client.duplicate({
        useReplicas: true,
        minimizeConnections: true,
        clientSideCache: undefined,
      });
      const close = async (): Promise<unknown> => (copy.destroy ? copy.destroy() : copy.disconnect());
      try {
        await inTime(copy.on("error", ignore).connect());
        return await ask(copy, copy.replicas, "replica");
      } finally {
        close().catch(ignore);
      }
    },
  };
}

/** Only the replicas that it reads from, which it does in turn. A copy could not be closed while one is frozen. */
export const nodeRedisSentinel = (client: NodeRedisGroup, ask: Ask): Nodes => ({
  ...oneNode(ask),
  replicas: async () =>
    Promise.all(
      [...client.getReplicaNodes()].map(() =>
        infoOf("A Redis replica", (command) => client.sendCommand(true, command)),
      ),
    ),
});
