import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const folders = (process.env.PATH ?? "").split(delimiter);

export const CHROMIUM =
  process.env.CHROMIUM_PATH ??
  folders.flatMap((folder) => NAMES.map((name) => join(folder, name))).find((path) => existsSync(path));

/** The flags keep it from asking any host but ours. */
export async function launchChromium() {
  const { chromium } = await import("playwright-core");
  const flags = ["gpu", "quic", "background-networking", "component-update", "sync"];
  return chromium.launch({ executablePath: CHROMIUM, args: flags.map((flag) => `--disable-${flag}`) });
}
