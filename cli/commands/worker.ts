import { availableParallelism } from "node:os";
import { Command } from "commander";
import { checkWholeNumber } from "../../problem/errors.ts";
import { number } from "../flags.ts";
import { queueOption } from "../training-flags.ts";

async function run(source: string, flags: { queue: string; workers?: number }): Promise<void> {
  const { queue, workers = availableParallelism() } = flags;
  const { startWorker } = await import("../../training/simulate/worker.ts");
  const stop = await startWorker(source, queue, checkWholeNumber("workers", workers, 1), console.warn);
  for (const signal of ["SIGTERM", "SIGINT"]) process.once(signal, () => stop().then(() => process.exit()));
}

export const workerCommand = new Command("worker")
  .description("run a problem's simulations for whoever queues them, until stopped")
  .argument("<problem>", "this machine's copy of the problem file or model folder")
  .addOption(queueOption().makeOptionMandatory())
  .option("--workers <n>", "tasks at a time (default: one for each core)", number)
  .action(run);
