import { execSync } from "node:child_process";
import { cpSync, rmSync } from "node:fs";

// tsc leaves the output of a deleted source file behind, and it would be packed.
rmSync("dist", { recursive: true, force: true });
execSync("tsc", { stdio: "inherit" });
// The console's scripts and styles run in the browser as they are written.
cpSync("src/admin/assets", "dist/admin/assets", { recursive: true });
