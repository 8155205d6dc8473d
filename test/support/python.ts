import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./commands.ts";

export const PYTHON = join(ROOT, ".venv/bin/python");

export function installPython(...packages) {
  if (!existsSync(PYTHON)) execFileSync("python3", ["-m", "venv", join(ROOT, ".venv")]);
  execFileSync(PYTHON, ["-m", "pip", "install", "--quiet", ...packages]);
}
