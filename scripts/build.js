import { execSync } from "node:child_process";
import { rmSync } from "node:fs";

// tsc leaves the output of a deleted source file behind, and it would be packed.
rmSync("dist", { recursive: true, force: true });
execSync("tsc", { stdio: "inherit" });
