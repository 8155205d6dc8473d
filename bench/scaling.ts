/** Peak memory and time per epoch as the simulations grow. Each size trains in a process of its own. */
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { defineProblem, normal, train, vector } from "posterity/training";
import { listCandidates } from "../training/fit/candidates.ts";

const SIZES = [100_000, 1_000_000];

/** As wide as the widest benchmark task, since memory grows with the width. */
const problem = defineProblem({
  name: "scaling",
  parameters: { theta: vector(10, normal(0, 1)) },
  observation: { x: vector(100) },
  simulate: ({ theta }, random) => ({
    x: Array.from({ length: 100 }, (_, i) => random.normal(Math.tanh(theta[i % 10] + theta[Math.floor(i / 10)]), 1)),
  }),
});

async function measure(simulations: number): Promise<string> {
  const [{ schedule }] = listCandidates({ estimator: "auto", effort: "quick", rows: simulations });
  const marks: { at: number; step: number }[] = [];
  const progress = (stage: string, step: number): void => {
    if (stage.startsWith("Fitting flexible")) marks.push({ at: performance.now(), step });
  };
  await train(problem, { simulations, effort: "quick", reporter: { progress, note: console.error } });
  const [first, last] = [marks[0], marks[marks.length - 1]];
  const epoch = ((last.at - first.at) / 1000 / (last.step - first.step)) * (simulations / schedule.batch);
  return `| ${simulations} | ${epoch.toFixed(2)} | ${Math.round(process.resourceUsage().maxRSS / 1024)} |`;
}

if (process.argv[2]) {
  console.log(await measure(Number(process.argv[2])));
} else {
  console.log("| Simulations | Seconds per epoch | Peak memory, MB |\n| --- | --- | --- |");
  for (const size of SIZES) {
    execFileSync(process.execPath, [...process.execArgv, fileURLToPath(import.meta.url), String(size)], {
      stdio: "inherit",
    });
  }
}
