import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const MAIN = join(ROOT, "dist/cli/main.js");

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "posterity-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function posterity(args, options = {}) {
  const result = spawnSync(process.execPath, [MAIN, ...args], {
    cwd: ROOT,
    encoding: "utf8",
    maxBuffer: 2 ** 28,
    ...options,
  });
  return {
    ...result,
    answers: () =>
      result.stdout
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
  };
}

/** Starts a server, and resolves once its output matches `ready`. */
export function startServer(command, args, ready, options = {}) {
  const child = spawn(command, args, { cwd: ROOT, detached: process.platform !== "win32", ...options });
  const stop = (signal) =>
    process.platform === "win32"
      ? child.kill(signal)
      : process.kill(-child.pid, typeof signal === "string" ? signal : "SIGTERM");
  return new Promise((resolve, reject) => {
    let [output, errors] = ["", ""];
    const exited = new Promise((done) => child.on("exit", done));
    child.stderr.on("data", (chunk) => {
      errors += chunk;
    });
    let isReady = false;
    const watch = (chunk) => {
      if (isReady) return;
      output += chunk;
      isReady = ready.test(output);
      if (isReady)
        resolve({ output, url: /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0], stop, exited, errors: () => errors });
    };
    child.stdout.on("data", watch);
    child.stderr.on("data", watch);
    child.on("error", reject);
    child.on("exit", () => reject(new Error(`The server stopped:\n${output}`)));
  });
}

export const post = (url, body) =>
  fetch(url, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
