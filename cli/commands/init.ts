import { existsSync, readdirSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Command } from "commander";
import { listNames } from "../../numerics/values.ts";
import { checkModelName } from "../find-models.ts";

const require = createRequire(import.meta.url);
const ROOT = dirname(require.resolve("posterity/package.json"));
const IGNORED = ["node_modules/", ".posterity/", ".wrangler/", ".venv/", "__pycache__/", "reports/", "*-check.html"];

/** Where each template goes, and its text. */
async function readTemplates(name: string, language: string): Promise<[string, string][]> {
  const own = readdirSync(join(ROOT, "templates", language)).filter((file) => file !== "__pycache__");
  const locate = (file: string): string => (file === "requirements.txt" ? file : `models/${name}/${file}`);
  const sources = [
    ...own.map((file) => [locate(file), `templates/${language}/${file}`]),
    [`models/${name}/observation.json`, "templates/observation.json"],
    [".github/workflows/retrain.yml", "templates/retrain.yml"],
    ["wrangler.toml", "wrangler.toml"],
  ];
  const readTemplate = async (source: string): Promise<string> =>
    (await readFile(join(ROOT, source), "utf8")).replace('name: "decay"', `name: "${name}"`);
  return Promise.all(
    sources.map(async ([path, source]): Promise<[string, string]> => [path, await readTemplate(source)]),
  );
}

/** Adds what is missing, and changes nothing that is there. */
async function completePackage(path: string): Promise<string> {
  const given = existsSync(path) ? JSON.parse(await readFile(path, "utf8")) : { private: true, type: "module" };
  const has = (name: string): boolean => Boolean(given.dependencies?.[name] ?? given.devDependencies?.[name]);
  if (!has("posterity")) {
    given.dependencies = { ...given.dependencies, posterity: `file:${ROOT}` };
    console.warn("package.json points at this copy of Posterity. For CI, install it from its git URL instead.");
  }
  const { wrangler } = require("posterity/package.json").devDependencies;
  if (!has("wrangler")) given.devDependencies = { ...given.devDependencies, wrangler };
  return `${JSON.stringify(given, null, 2)}\n`;
}

async function run(folder: string, { python, name }: { python?: boolean; name: string }): Promise<void> {
  checkModelName(name);
  const files = await readTemplates(name, python ? "python" : "typescript");
  const clashes = files.map(([path]) => path).filter((path) => existsSync(join(folder, path)));
  if (clashes.length > 0) throw new Error(`Nothing was written, because ${folder} already has ${listNames(clashes)}.`);
  const ignored = await readFile(join(folder, ".gitignore"), "utf8").catch(() => "");
  const added = IGNORED.filter((line) => !ignored.split(/\r?\n/).includes(line));
  files.push(
    [".gitignore", `${[...(ignored ? [ignored.trimEnd()] : []), ...added].join("\n")}\n`],
    ["package.json", await completePackage(join(folder, "package.json"))],
  );
  for (const [path, text] of files) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), text);
    console.log(join(folder, path));
  }
  const pip = python ? ["pip install -r requirements.txt"] : [];
  const steps = ["npm install", ...pip, `npx posterity train models/${name}`, "npx wrangler dev"];
  console.warn(`\nNext, in ${folder === "." ? "this folder" : folder}:\n\n  ${steps.join("\n  ")}\n`);
}

export const initCommand = new Command("init")
  .description("start a project, with a model, its Worker and a workflow that retrains it")
  .argument("[folder]", "where to write it", ".")
  .option("--python", "with a simulator in Python (default: in TypeScript)")
  .option("--name <name>", "the model's name", "decay")
  .action(run);
