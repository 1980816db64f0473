import { rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openDirectory } from "../../src/directory.js";
import { tempFile } from "../support/rules.js";

it.skipIf(process.platform === "win32")(
  "confirms no change once the write-ahead log has been deleted",
  async () => {
    const file = join(dirname(tempFile("empty", "")), "app.db");
    const directory = await openDirectory(`sqlite:${file}`);
    onTestFinished(() => directory.close());
    await directory.assign("ann", "admin");
    // What a second copy of SQLite does when it closes the file.
    rmSync(`${file}-wal`);
    await expect(directory.assign("bob", "admin")).rejects.toThrow("a file of its own");
  },
);
