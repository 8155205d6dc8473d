import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Command } from "commander";
import { createApp } from "../../functions/app.ts";
import { listen } from "../../functions/node.ts";
import type { Model } from "../../runtime/model.ts";
import { loadModel } from "../../runtime/node.ts";
import type { ObservationField } from "../../runtime/observation.ts";
import { findModels } from "../find-models.ts";
import { number } from "../flags.ts";

function zerosFor(fields: readonly ObservationField[]): object {
  const zeroOf = ({ length, records }: ObservationField): unknown =>
    records ? Array(Math.max(1, records.min)).fill(zerosFor(records.fields)) : length ? Array(length).fill(0) : 0;
  return Object.fromEntries(fields.map((field) => [field.name, zeroOf(field)]));
}

/** The model folder's sample observation, or zeros in the right shape where it has no usable one. */
async function exampleOf(model: Model, folder: string): Promise<unknown> {
  try {
    const sample = JSON.parse(await readFile(join(folder, "observation.json"), "utf8"));
    await model.infer(sample, { draws: 0 });
    return sample;
  } catch {
    return zerosFor(model.manifest.observation);
  }
}

const quoteForShell = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

async function run(root: string, { port, host }: { port: number; host: string }): Promise<void> {
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new Error(`--port must be from 0 to 65535, but got ${port}.`);
  const found = [];
  for (const { name, folder } of findModels(root)) {
    const model = await loadModel(folder);
    found.push({ name, model, example: await exampleOf(model, folder) });
  }
  const app = createApp({ models: Object.fromEntries(found.map(({ name, model }) => [name, model])) });
  const { url } = await listen(app, port, host);
  const requests = found.map(({ name, example }) => {
    const body = quoteForShell(JSON.stringify({ observation: example, draws: 5 }));
    return `  curl ${url}/v1/models/${name}/infer -H 'Content-Type: application/json' -d ${body}\n`;
  });
  console.log(`Serving ${found.map(({ name }) => name).join(", ")} at ${url}\n\nTry:\n\n${requests.join("\n")}`);
}

export function serveCommand(): Command {
  return new Command("serve")
    .description("answer over HTTP, for every model in a folder")
    .argument("<models>", "a folder of model folders or bundles")
    .option("--port <n>", "the port; 0 takes a free one", number, 8787)
    .option("--host <host>", "the address to listen on", "127.0.0.1")
    .action(run);
}
