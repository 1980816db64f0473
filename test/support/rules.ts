import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { init } from "../../src/index.js";

export const fixture = (name) => fileURLToPath(new URL(`../../fixtures/${name}`, import.meta.url));

export function tempFile(name, content) {
  const folder = mkdtempSync(join(tmpdir(), "cansec-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const cansec = init();

export const rules = (routes, options = {}) => cansec.authorizer({ routes }, options);

/** What one condition says to a request. `item` reaches it through a loader. */
export function ask(condition, request = {}) {
  const authorizer = rules([["*", "/:id", "item", condition]], { loader: { item() {} } });
  return authorizer.explain({ path: "/7", ...request });
}
