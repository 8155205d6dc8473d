#!/usr/bin/env node
import { Command } from "commander";
import { describeError } from "../numerics/values.ts";
import { RELEASE } from "../training/release.ts";
import { buildWorkerCommand } from "./commands/build-worker.ts";
import { checkCommand } from "./commands/check.ts";
import { compareCommand } from "./commands/compare.ts";
import { inferCommand } from "./commands/infer.ts";
import { initCommand } from "./commands/init.ts";
import { poolCommand } from "./commands/pool.ts";
import { publishCommand } from "./commands/publish.ts";
import { refineCommand } from "./commands/refine.ts";
import { retrainCommand } from "./commands/retrain.ts";
import { rollbackCommand } from "./commands/rollback.ts";
import { serveCommand } from "./commands/serve.ts";
import { simulateCommand } from "./commands/simulate.ts";
import { trainCommand } from "./commands/train.ts";
import { workerCommand } from "./commands/worker.ts";

// A reader that has seen enough, such as `head`, closes the pipe. That is no error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  process.exit();
});

const program = new Command("posterity")
  .description("Train once on a simulator, then answer each observation in a few milliseconds.")
  .version(RELEASE);
for (const command of [
  initCommand,
  simulateCommand,
  workerCommand,
  trainCommand,
  retrainCommand,
  checkCommand,
  inferCommand,
  poolCommand,
  refineCommand,
  compareCommand,
  serveCommand,
  publishCommand,
  rollbackCommand,
  buildWorkerCommand,
])
  program.addCommand(command);

try {
  await program.parseAsync();
} catch (error) {
  process.stderr.write(`error: ${describeError(error)}\n`);
  process.exitCode = 1;
  // An open pipe would otherwise keep the process waiting.
  process.stdin.destroy();
}
