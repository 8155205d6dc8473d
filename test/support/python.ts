import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT } from "./commands.ts";

export const PYTHON = join(ROOT, ".venv/bin/python");

/** The workers of one run share their parent, and so this folder. Whoever has made it may run pip. */
const LOCK = join(tmpdir(), `posterity-pip-${process.ppid}`);
const PAUSE_MILLISECONDS = 200;

/** Test files run side by side, and two runs of pip at once can spoil an environment. */
export function installPython(...packages) {
  while (!mkdirSync(LOCK, { recursive: true }))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MILLISECONDS);
  try {
    if (!existsSync(PYTHON)) execFileSync("python3", ["-m", "venv", join(ROOT, ".venv")]);
    execFileSync(PYTHON, ["-m", "pip", "install", "--quiet", ...packages]);
  } finally {
    rmdirSync(LOCK);
  }
}
