import { fork } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import type { AppName } from "./apps.js";
import type { Reading } from "./server.js";
import { RULES } from "./site.js";

export interface Target {
  readonly name: AppName;
  readonly port: number;
  read(reading: Reading): Promise<number>;
  stop(): void;
}

/** One caller. It keeps the latest token or cookies that it is given. */
export interface Client {
  readonly id: string;
  /** One header line. */
  credentials: string;
  visits?: number;
}

export interface Connection {
  /** Asks for the record of `owner`, and gives the status. */
  send(client: Client, owner?: string): Promise<number>;
  close(): void;
}

export async function startServer(name: AppName): Promise<Target> {
  const execArgv = [...process.execArgv, "--expose-gc", "--no-deprecation"];
  const child = fork(new URL("server.ts", import.meta.url), [name], {
    execArgv,
    env: { ...process.env, NODE_ENV: "production" },
  });
  child.on("exit", (code) => {
    if (code !== 0) throw new Error(`The server of ${name} ended early.`);
  });
  const answer = async (): Promise<number> => (await once(child, "message"))[0];
  return {
    name,
    port: await answer(),
    read(reading) {
      child.send(reading);
      return answer();
    },
    stop: () => child.disconnect(),
  };
}

let turn = 0;

/** A bare socket, because Node's HTTP client costs more than the servers do and could not keep them busy. */
export async function open({ port }: Target): Promise<Connection> {
  const socket = connect(port, "127.0.0.1").setNoDelay().setEncoding("latin1");
  await once(socket, "connect");
  let received = "";
  let onAnswer = (_text: string): void => {};
  socket.on("data", (chunk) => {
    received += chunk;
    const headEnd = received.indexOf("\r\n\r\n");
    const length = Number(/content-length: (\d+)/i.exec(received)?.[1] ?? 0);
    if (headEnd < 0 || received.length < headEnd + 4 + length) return;
    if (/transfer-encoding: chunked/i.test(received) && !received.endsWith("\r\n0\r\n\r\n")) return;
    const text = received;
    received = "";
    onAnswer(text);
  });
  return {
    send: (client, owner = client.id) =>
      new Promise((resolve) => {
        onAnswer = (text) => {
          const token = /x-cs-auth: success (\S+)/i.exec(text)?.[1];
          if (token) client.credentials = `Authorization: Bearer ${token}`;
          else if (/set-cookie/i.test(text))
            client.credentials = `Cookie: ${text.match(/(?<=^set-cookie: )[^;]+/gim)?.join("; ")}`;
          resolve(Number(text.slice(9, 12)));
        };
        const path = `/api/r${(turn++ * 37) % RULES}/${owner}`;
        socket.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\n${client.credentials}\r\n\r\n`);
      }),
    close: () => socket.destroy(),
  };
}

type NextClient = (connection: number) => Client | undefined | Promise<Client | undefined>;

export interface Pool {
  /** Keeps each connection busy until `next` has no more clients. Gives every request's latency in milliseconds. */
  drive(next: NextClient): Promise<number[]>;
  close(): void;
}

/** With several servers, a client goes to the next one each time, as behind a round-robin balancer. */
export async function openPool(servers: readonly Target[], connections: number): Promise<Pool> {
  const lanes = await Promise.all(Array.from({ length: connections }, () => Promise.all(servers.map(open))));
  return {
    async drive(next) {
      const latencies: number[] = [];
      async function work(links: readonly Connection[], at: number): Promise<void> {
        for (let client = await next(at); client; client = await next(at)) {
          client.visits = (client.visits ?? Number(client.id)) + 1;
          const start = performance.now();
          const status = await links[client.visits % links.length || 0]?.send(client);
          latencies.push(performance.now() - start);
          if (status !== 200) throw new Error(`${servers[0]?.name} answered ${status} to a good request.`);
        }
      }
      await Promise.all(lanes.map(work));
      return latencies;
    },
    close() {
      for (const link of lanes.flat()) link.close();
    },
  };
}

/** One run over connections of its own. */
export async function drive(target: Target, connections: number, next: NextClient): Promise<number[]> {
  const pool = await openPool([target], connections);
  return pool.drive(next).finally(pool.close);
}
