/** A problem's key: a hash of its file and of all that the file brings in, which is the same on every machine. */

import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createJiti } from "jiti";
import { listCommands } from "../../problem/command.ts";
import type { Problem } from "../../problem/problem.ts";

const SCRIPT = /\.[cm]?[jt]sx?$/;
const OWN_PACKAGES = /^(node:|posterity(\/|$)|@tensorflow\/tfjs$)/;
/** A longer word of a command is taken for inline code, and not for a path. */
const LONGEST_PATH = 1000;

const sha256 = (content: string | Uint8Array): string => createHash("sha256").update(content).digest("hex");

const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** Read from the text, so that an import inside a function counts too. One in a comment does no harm. */
function findScriptImports(file: string, text: string, packages: Set<string>): string[] {
  const { esmResolve } = createJiti(file);
  return [...text.matchAll(/\b(?:from|import|require)\s*\(?\s*["']([^"'\n]+)["']/g)].flatMap(([, name]) => {
    const url = OWN_PACKAGES.test(name) ? undefined : esmResolve(name, { try: true, parentURL: pathToFileURL(file) });
    if (!url?.startsWith("file:")) return [];
    const path = fileURLToPath(url);
    const [root] = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(path) ?? [];
    if (!root || /^[./]/.test(name)) return [path];
    packages.add(`${name}@${JSON.parse(readFileSync(join(root, "package.json"), "utf8")).version}`);
    return [];
  });
}

/** The modules that lie beside the importing file or under one of `roots`. Installed packages are not followed. */
function findPythonImports(file: string, text: string, roots: readonly string[]): string[] {
  const statements = text
    .replace(/\\\r?\n/g, " ")
    .matchAll(/^[ \t]*(?:from[ \t]+(\.*)([\w.]*)[ \t]+)?import[ \t]+(\([^)]*\)|[^\n#;]+)/gm);
  return [...statements].flatMap(([, dots = "", from = "", list]) => {
    const names = list
      .replace(/#.*|[()]/g, "")
      .split(",")
      .map((item) => [from, item.trim().split(/\s/)[0]].filter(Boolean).join("."));
    const bases = dots ? [resolve(file, ...[...dots].map(() => ".."))] : [dirname(file), ...roots];
    const stems = names.flatMap((name) => name.split(".").map((_, depth, parts) => parts.slice(0, depth + 1)));
    return bases.flatMap((base) =>
      stems.flatMap((parts) => [`${join(base, ...parts)}.py`, join(base, ...parts, "__init__.py")]),
    );
  });
}

function listFiles(path: string): string[] {
  if (!existsSync(path)) throw new Error(`The problem's "inputs" name ${path}, which does not exist.`);
  if (isFile(path)) return [path];
  return readdirSync(path).flatMap((name) =>
    name.startsWith(".") || name === "__pycache__" ? [] : listFiles(join(path, name)),
  );
}

export function problemKey(problem: Problem, file: string): string {
  const folder = dirname(file);
  const words = [problem.simulate, ...(problem.approximations ?? [])].flatMap(listCommands).flat();
  // An interpreter differs from machine to machine, whereas a program beside the problem is part of it.
  const isInterpreter = (word: string): boolean => /(^|[\\/])(python[\d.]*|node|julia|Rscript)(\.exe)?$/.test(word);
  const named = words
    .filter((word) => !isInterpreter(word))
    .flatMap((word) => [word, `${word.replaceAll(".", "/")}.py`])
    .map((word) => resolve(folder, word))
    .filter((path) => path.length < LONGEST_PATH && existsSync(path) && isFile(path));
  const pending = [file, ...named, ...(problem.inputs ?? []).flatMap((input) => listFiles(resolve(folder, input)))];
  const roots = [folder, ...named.map(dirname)];
  const hashes = new Map<string, string>();
  const packages = new Set<string>();
  for (let path = pending.pop(); path; path = pending.pop()) {
    const name = relative(folder, path).replaceAll(sep, "/");
    if (hashes.has(name) || !isFile(path)) continue;
    const bytes = readFileSync(path);
    // A checkout on Windows has other line ends, and is the same problem.
    const text = SCRIPT.test(path) || path.endsWith(".py") ? bytes.toString().replaceAll("\r\n", "\n") : undefined;
    hashes.set(name, sha256(text ?? bytes));
    if (text === undefined) continue;
    const imports = SCRIPT.test(path) ? findScriptImports(path, text, packages) : findPythonImports(path, text, roots);
    pending.push(...imports);
  }
  return shortHash([[...hashes].sort(), [...packages].sort()]);
}

export const shortHash = (value: unknown): string => sha256(JSON.stringify(value)).slice(0, 16);
