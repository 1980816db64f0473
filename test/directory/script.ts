import { writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { MEMORY } from "../../src/core/directory.js";
import { openDirectory } from "../../src/directory.js";

// Another process on a test's tables.
const [url, prefix, task] = process.argv.slice(2);
const directory = await openDirectory(url, { prefix });

if (task === "stall") {
  const assignments = Array.from({ length: 3000 }, (_, at) => ({ user: `user${at}`, role: "admin" }));
  const onProgress = () => {
    writeSync(1, "halfway");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
  };
  await directory.import({ ...(await directory.export()), assignments }, { replace: true, onProgress });
} else if (task === "revoke") {
  await directory[MEMORY].revocations.append({
    userKey: "ann",
    loginId: "phone",
    stamp: 1,
    expires: Date.now() + 600_000,
  });
  writeSync(1, "stored");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
} else {
  await directory.assign("ann", "staff");
  // Long enough for a poll.
  await setTimeout(600);
  console.log(await directory.rolesOf("ann"));
}
