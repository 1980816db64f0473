import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { init } from "cansec";
import { accounts } from "cansec/accounts";
import { openDirectory } from "cansec/directory";
import express from "express";
import pg from "pg";

// How much longer eight devices take to refresh at once than one does, with PostgreSQL 5 ms away.
//   POSTGRES_URL=postgres://... node --import tsx bench/refresh.ts

const [DELAY_MS, DEVICES, ROUNDS, PASSWORD] = [5, 8, 21, "plum kettle orbit"];
const { POSTGRES_URL } = process.env;
if (!POSTGRES_URL) throw new Error("Set POSTGRES_URL to a database in which this may make tables.");
const url = new URL(POSTGRES_URL);
const [host, port] = [url.hostname, Number(url.port || 5432)];

const proxy = createServer({ noDelay: true }, (near) => {
  const far = connect({ host, port, noDelay: true });
  near.on("data", (chunk) => setTimeout(() => far.write(chunk), DELAY_MS));
  near.on("error", () => {}).on("close", () => far.destroy());
  far.on("error", () => {}).pipe(near);
}).listen(0, "127.0.0.1");
await once(proxy, "listening");
url.host = `127.0.0.1:${(proxy.address() as AddressInfo).port}`;

const prefix = `bench${randomBytes(4).toString("hex")}_`;
const directory = await openDirectory(url.href, { prefix });
const cansec = init({ sessionKey: randomBytes(32).toString("base64url"), directory });
const server = express()
  .use(accounts(cansec, { baseUrl: "http://localhost", send() {}, pages: false }))
  .listen(0, "127.0.0.1");
await once(server, "listening");

async function refreshTokenFrom(route: string, body: object): Promise<string> {
  const response = await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/api/${route}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
  return ((await response.json()) as { refreshToken: string }).refreshToken;
}

async function medianMs(count: number): Promise<number> {
  let tokens: string[] = [];
  const times: number[] = [];
  while (tokens.length < count)
    tokens.push(await refreshTokenFrom("login", { email: "ann", password: PASSWORD, remember: true }));
  while (times.length < ROUNDS) {
    const start = performance.now();
    tokens = await Promise.all(tokens.map((refreshToken) => refreshTokenFrom("refresh", { refreshToken })));
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b)[ROUNDS >> 1] as number;
}

try {
  await directory.createAccount("ann", PASSWORD);
  // Warms the code and fills the pool.
  await medianMs(DEVICES);
  const [one, many] = [await medianMs(1), await medianMs(DEVICES)];
  console.log(
    `1 device: ${one.toFixed(1)} ms; ${DEVICES}: ${many.toFixed(1)} ms; ratio ${(many / one).toFixed(1)}`,
  );
} finally {
  server.close();
  await directory.close();
  proxy.close();
  const client = new pg.Client(POSTGRES_URL);
  await client.connect();
  const own = "select tablename from pg_tables where starts_with(tablename, $1)";
  for (const { tablename } of (await client.query(own, [prefix])).rows)
    await client.query(`drop table ${tablename}`);
  await client.end();
}
