import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";

/** Runs a program for the length of one test. Resolves once its output matches `ready`. */
export function run(command, args, ready, env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  onTestFinished(() => child.kill("SIGKILL"));
  let output = "";
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        const match = ready.exec(output);
        if (match) resolve({ child, match: match[0], output: () => output });
      });
    }
    child.on("error", reject).on("close", () => reject(new Error(`${args.at(-1)} ended early: ${output}`)));
  });
}

/** Starts a server that prints its address. */
export async function runServer(file, env = {}) {
  const args = ["--no-deprecation", "--import", "tsx", file];
  const started = await run(process.execPath, args, /http:\/\/127\.0\.0\.1:\d+/, { PORT: "0", ...env });
  return { ...started, url: started.match };
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}
