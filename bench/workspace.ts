import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const HERE = dirname(fileURLToPath(import.meta.url));

export function recorded<T>(path: string): T | undefined {
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
}

/** Runs a step unless its result is on disk already, which is what lets a run resume. */
export async function once<T>(path: string, step: () => T | Promise<T>): Promise<T> {
  const earlier = recorded<T>(path);
  if (earlier !== undefined) return earlier;
  mkdirSync(dirname(path), { recursive: true });
  const result = await step();
  writeFileSync(`${path}.tmp`, JSON.stringify(result));
  renameSync(`${path}.tmp`, path);
  console.error(`${path}: ${JSON.stringify(result).slice(0, 200)}`);
  return result;
}

/** The Python of a virtual environment in `folder`, made on first use. */
export function ensurePython(folder: string): string {
  const python = join(folder, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  const ready = join(folder, "ready");
  if (!existsSync(ready)) {
    execFileSync("python3", ["-m", "venv", folder], { stdio: "inherit" });
    execFileSync(python, ["-m", "pip", "install", "-r", join(HERE, "requirements.txt")], { stdio: "inherit" });
    writeFileSync(ready, "");
  }
  return python;
}

/** Runs one of the Python scripts here, and parses the JSON that it prints. */
export function runPython<T>(python: string, script: string, args: string[], env: NodeJS.ProcessEnv = {}): T {
  const options = { encoding: "utf8", env: { ...process.env, PYTHONWARNINGS: "ignore", ...env } } as const;
  return JSON.parse(execFileSync(python, [join(HERE, script), ...args], options));
}
