import { Command } from "commander";
import { createReporter } from "../reporter.ts";
import { mergeOptions, type StoreFlag, withBudgetFlags, withRunFlags } from "../training-flags.ts";

async function run(source: string, flags: StoreFlag): Promise<void> {
  if (flags.store === false) throw new Error("With --no-store, the simulations would be lost as they were made.");
  const { locate } = await import("../../training/problem/load.ts");
  const { listOrders } = await import("../../training/simulate/budget.ts");
  const { planTestRuns } = await import("../../training/simulate/test-runs.ts");
  const { NoiseError, probeSimulator } = await import("../../training/simulate/probe/probe.ts");
  const { planJob } = await import("../../training/train.ts");
  const reporter = createReporter();
  const job = planJob(await locate(source), { ...(await mergeOptions(source, flags)), reporter });
  const { simulator, budget } = job;
  try {
    await simulator.rescale();
    // The runs may be wanted for their own sake, so what would stop a training is only a warning here.
    await probeSimulator(job).catch((error) => {
      if (!(error instanceof NoiseError)) throw error;
      reporter.note(`Warning: ${error.message} Until then, it cannot be trained on.`);
    });
    for (const { series, count } of listOrders(budget)) await simulator.ensure(series, count);
    const { series, count } = await planTestRuns(simulator, budget);
    await simulator.ensure(series, count, undefined, budget.test.count);
  } finally {
    await simulator.close();
    reporter.close();
  }
  const failures = await simulator.reportFailures();
  const { schema, key, made, store, tally } = simulator;
  const { runs, failed } = tally;
  console.log(JSON.stringify({ name: schema.name, key, runs, made, failed, failures, path: store?.folder }));
}

const command = new Command("simulate")
  .description("make and store the simulations that train would need; a second run resumes or adds to the first")
  .argument("<problem>", "a problem file or a model folder");
export const simulateCommand = withRunFlags(withBudgetFlags(command)).action(run);
