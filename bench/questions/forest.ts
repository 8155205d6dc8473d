import { gzipSync } from "node:zlib";
import { computeMean, computeQuantiles } from "../../numerics/statistics.ts";
import { percent, printTable } from "../print.ts";
import { cluttered, exactCluttered } from "./problems.ts";
import { freshPairs, trained } from "./trained.ts";

export async function forest(): Promise<void> {
  const rows: string[][] = [];
  for (const simulations of [300, 1000, 10_000])
    for (const estimator of ["forest", "auto"] as const) {
      const { model, files } = await trained(cluttered, { estimator, simulations });
      const figures: number[][] = [];
      for (const { truth, observation } of freshPairs(cluttered, 1000)) {
        const { summary, intervals } = await model.infer(observation, { draws: 0, level: 0.95 });
        const [mean, variance] = observation.useful as number[];
        const exact = exactCluttered(mean, 9 * variance);
        figures.push(
          (["mean", "variance"] as const).flatMap((name) => {
            const [value, { lower, upper }] = [truth[name] ?? 1 / truth.precision, intervals[name]];
            const error = Math.abs(summary[name].mean - exact[name].mean);
            return [
              error / exact[name].sd,
              error / Math.abs(exact[name].mean),
              Math.abs((summary[name].sd / exact[name].sd) ** 2 - 1),
              Number(value >= (lower ?? -Infinity) && value <= (upper ?? Infinity)),
            ];
          }),
        );
      }
      const both = (k: number, show: (values: number[]) => string): string =>
        [k, 4 + k].map((at) => show(figures.map((each) => each[at]))).join(", ");
      rows.push([
        `\`${estimator}\`, ${simulations}`,
        both(0, (values) => computeQuantiles(values, [0.5])[0].toFixed(2)),
        ...[1, 2].map((k) => both(k, (values) => computeMean(values).toFixed(2))),
        both(3, (values) => percent(computeMean(values))),
        percent(model.manifest.test?.verdicts.pass ?? 0),
        (files.reduce((sum, bytes) => sum + gzipSync(bytes).length, 0) / 1e6).toFixed(1),
      ]);
    }
  printTable(
    ["Estimator", "Median error, sds", "NMAE of means", "NMAE of variances", "95% coverage", "`pass`", "MB gzipped"],
    rows,
  );
}
