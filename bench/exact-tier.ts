/** The exact tier on the real measurements, from models that were starved of simulations or trained as usual. */

import { join, resolve } from "node:path";
import { Command, Option } from "commander";
import { InputError, loadModel } from "posterity";
import { train, writeBundle } from "posterity/training";
import { measureDiscrepancy, summariseDraws } from "./matrix/classify.ts";
import { printTable } from "./print.ts";
import { MEASURED } from "./real/cases.ts";
import { FOLDER_VARIABLE } from "./real/data.ts";
import { once, runPython } from "./workspace.ts";

const flags = new Command("npx tsx bench/exact-tier.ts")
  .description("Accuracy and cost of the exact tier. A second run reuses the first one's models.")
  .requiredOption("--data <folder>", "a folder for each case, with data.csv and reference.csv.gz")
  .option("--work <folder>", "where bundles are kept", ".bench/exact-tier")
  .addOption(new Option("--case <names...>", "default: all").choices(Object.keys(MEASURED)))
  .option("--simulations <n>", 'for each model, or "default"', "3000")
  .option("--python <path>", "a Python with NumPyro, to time its NUTS on kidiq and lynx-hare")
  .option("--seed <n>", "for the answers", "1")
  .parse()
  .opts<{
    data: string;
    work: string;
    case?: string[];
    simulations: string;
    seed: string;
    python?: string;
  }>();
process.env[FOLDER_VARIABLE] = resolve(flags.data);

type Nuts = Record<"seconds" | "effectiveSize" | "warmUpShare", number>;

async function measure(name: string): Promise<string[]> {
  const { file, observation, reference } = MEASURED[name]();
  const folder = join(flags.work, `${name}-${flags.simulations}`);
  await once(`${folder}.json`, async () => {
    const count = flags.simulations === "default" ? {} : { simulations: Number(flags.simulations) };
    await writeBundle(await train(file, count), folder);
    return true;
  });
  const model = await loadModel(folder, { problem: (await import(file)).default });
  const exact = summariseDraws(reference());
  const options = { draws: 10_000, seed: Number(flags.seed) };
  function describe(samples: Record<string, Float32Array> = {}): string {
    const { shift, narrowest, widest } = measureDiscrepancy(samples, exact);
    return `${shift.toFixed(2)}; ${narrowest.toFixed(2)}–${widest.toFixed(2)}`;
  }
  const row = [`\`${name}\``, describe((await model.infer(observation, options)).samples)];
  try {
    // Once beforehand, so that compiling is left out, as it is for NUTS.
    if (flags.python) await model.infer(observation, { ...options, correct: "exact" });
    const started = performance.now();
    const { samples, correction, validity } = await model.infer(observation, { ...options, correct: "exact" });
    const seconds = (performance.now() - started) / 1000;
    if (correction?.method !== "exact") throw new TypeError("The answer has no exact correction.");
    const { step, steps, runs } = correction;
    console.error(name, JSON.stringify(steps));
    if (flags.python && ["kidiq", "lynx-hare"].includes(name)) {
      const nuts = runPython<Nuts>(flags.python, "nuts.py", [name, join(flags.data, name, "data.csv")]);
      const { warmUpShare } = nuts;
      const matched =
        nuts.seconds *
        (warmUpShare + ((1 - warmUpShare) * (steps.at(-1)?.effectiveSampleSize ?? 0)) / nuts.effectiveSize);
      console.log(
        `${name}: NUTS needs ${matched.toFixed(2)} s for that effective size, ${(matched / seconds).toFixed(1)} times as long.`,
      );
    }
    const effective = Math.round(steps.at(-1)?.effectiveSampleSize ?? 0);
    return [
      ...row,
      describe(samples),
      ...[step, runs, effective].map(String),
      seconds.toFixed(2),
      `\`${validity.verdict}\``,
    ];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    console.error(`${name}: ${error.message}`);
    return [...row, "refused", "", "", "", "", ""];
  } finally {
    await model.release();
  }
}

const rows: string[][] = [];
for (const name of flags.case ?? Object.keys(MEASURED)) {
  rows.push(await measure(name));
  console.error(rows[rows.length - 1].join(" | "));
}
printTable(["Case", "Network", "Exact", "Step", "Runs", "Effective size", "Seconds", "Verdict"], rows);
