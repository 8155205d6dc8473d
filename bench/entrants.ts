/** Who takes part in the benchmark. Each trains in a task's folder and leaves `<name>-draws-<k>.csv` there. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadModel } from "posterity";
import { type Problem, type TrainOptions, train, writeBundle } from "posterity/training";
import { peerInput } from "./peer-input.ts";
import { medianMilliseconds } from "./timing.ts";
import { runPython } from "./workspace.ts";

export interface Task {
  readonly problem: Problem;
  readonly observations: number[][];
  readonly folder: string;
}

export interface Entrant {
  readonly name: string;
  train(task: Task): Promise<{ seconds: number }>;
  latency(task: Task): Promise<{ milliseconds: number }>;
}

const SEED = 1;
const REFERENCE_DRAWS = 10_000;

export function posterity(simulations: number, estimator: TrainOptions["estimator"], threads?: number): Entrant {
  const name = `${estimator}-${simulations}`;
  return {
    name,
    /** Timed from the first simulation to the tested bundle. */
    async train({ problem, observations, folder }) {
      const started = performance.now();
      const bundle = await train(problem, {
        simulations,
        estimator,
        threads,
        blackBox: true,
        seed: SEED,
        reporter: { note: console.error },
      });
      const seconds = (performance.now() - started) / 1000;
      await writeBundle(bundle, join(folder, name));
      const model = await loadModel(bundle.files);
      for (const [k, x] of observations.entries()) {
        const { samples = {} } = await model.infer({ x }, { draws: REFERENCE_DRAWS, seed: SEED + k });
        const columns = Object.values(samples);
        const rows = Array.from(columns[0], (_, i) => columns.map((column) => column[i]).join());
        writeFileSync(
          join(folder, `${name}-draws-${k + 1}.csv`),
          [Object.keys(samples).join(), ...rows, ""].join("\n"),
        );
      }
      await model.release();
      return { seconds, estimator: bundle.manifest.estimator.name };
    },
    /** The median time for a whole answer: 1,000 draws, summaries, intervals and the verdict. */
    async latency({ observations, folder }) {
      const model = await loadModel(join(folder, name));
      const milliseconds = await medianMilliseconds((call) =>
        model.infer({ x: observations[call % observations.length] }, { draws: 1000 }),
      );
      await model.release();
      return { milliseconds };
    },
  };
}

export function sbi(flow: "nsf" | "default", python: () => string): Entrant {
  return {
    name: `sbi-${flow}`,
    async train({ problem, observations, folder }) {
      writeFileSync(join(folder, "simulations.json"), await peerInput(problem, observations, 10_000, SEED));
      return runPython(python(), "peer.py", ["train", folder, flow]);
    },
    latency: async ({ folder }) => runPython(python(), "peer.py", ["latency", folder, flow]),
  };
}
