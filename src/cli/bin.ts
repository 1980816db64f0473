#!/usr/bin/env node
import { main } from "./main.js";

for (const stream of [process.stdout, process.stderr]) {
  // A reader such as `head` has seen enough. The command still ends with its own exit code.
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE" || stream === process.stderr) return;
    process.stderr.write(`cansec: Cannot write the output: ${error.message}\n`);
    process.exit(2);
  });
}

process.exitCode = await main(process.argv.slice(2));
