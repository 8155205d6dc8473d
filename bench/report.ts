/** Turns the results on disk into the benchmark's tables and plot. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { computeMean } from "../numerics/statistics.ts";
import { recorded, runPython } from "./workspace.ts";

/** Neural posterior estimation at 10⁴ and 10⁵ simulations on the same five observations, from the benchmark's results. */
const PUBLISHED: Record<string, [number, number]> = {
  "two-moons": [0.604, 0.526],
  "gaussian-mixture": [0.629, 0.551],
  "gaussian-linear": [0.549, 0.506],
  "gaussian-linear-uniform": [0.554, 0.509],
  slcp: [0.889, 0.838],
  "bernoulli-glm": [0.681, 0.566],
  "bernoulli-glm-raw": [0.77, 0.619],
  sir: [0.737, 0.571],
  "lotka-volterra": [0.997, 0.977],
};
const TASKS = Object.keys(PUBLISHED);
const [SMALL, LARGE, SPLINE, DEFAULT] = ["auto-10000", "auto-100000", "sbi-nsf", "sbi-default"];
const OTHERS = [
  "mixture",
  "autoregressive",
  "coupling",
  "coupling-affine",
  "diffusion",
  "diffusion-ancestral",
  "simformer",
  "gatsbi",
  "forest",
];

/** A figure per task, NaN where it has not been measured. */
type Figure = (task: string) => number;

const geometricMean = (values: number[]): number => Math.exp(computeMean(values.map(Math.log)));
const cell = (value: number, digits: number): string => (Number.isNaN(value) ? "" : value.toFixed(digits));
const markdown = (rows: string[][]): string =>
  [rows[0], rows[0].map(() => "---"), ...rows.slice(1)].map((row) => `| ${row.join(" | ")} |`).join("\n");

function table(columns: [string, Figure, number][], last: string, average: (values: number[]) => number): string {
  return markdown([
    ["Task", ...columns.map(([title]) => title)],
    ...TASKS.map((task) => [`\`${task}\``, ...columns.map(([, figure, digits]) => cell(figure(task), digits))]),
    [
      `**${last}**`,
      ...columns.map(([, figure, digits]) => cell(average(TASKS.map(figure)), digits).replace(/.+/, "**$&**")),
    ],
  ]);
}

export function writeReport(work: string, python: () => string): void {
  const read =
    (entrant: string, file: string, key: string): Figure =>
    (task) =>
      recorded<Record<string, number>>(join(work, task, `${entrant}-${file}.json`))?.[key] ?? Number.NaN;
  const c2st = (entrant: string): Figure => read(entrant, "score", "c2st");
  const latency = (entrant: string): Figure => read(entrant, "latency", "milliseconds");
  const seconds = (entrant: string): Figure => read(entrant, "train", "seconds");
  const ratio =
    (above: Figure, below: Figure): Figure =>
    (task) =>
      above(task) / below(task);

  const accuracy = table(
    [
      ["Posterity, 10⁴", c2st(SMALL), 3],
      ["sbi spline, 10⁴", c2st(SPLINE), 3],
      ["sbi default, 10⁴", c2st(DEFAULT), 3],
      ["Published NPE, 10⁴", (task) => PUBLISHED[task][0], 3],
      ["Posterity, 10⁵", c2st(LARGE), 3],
      ["Published NPE, 10⁵", (task) => PUBLISHED[task][1], 3],
    ],
    "Mean",
    computeMean,
  );
  const speed = table(
    [
      ["sbi spline, ms", latency(SPLINE), 1],
      ["Answer, ms", latency(SMALL), 2],
      ["Times faster", ratio(latency(SPLINE), latency(SMALL)), 1],
      ["sbi spline training, s", seconds(SPLINE), 0],
      ["Training, s", seconds(SMALL), 0],
      ["Times faster", ratio(seconds(SPLINE), seconds(SMALL)), 1],
    ],
    "Geometric mean",
    geometricMean,
  );
  const tried = TASKS.filter((task) => OTHERS.some((name) => !Number.isNaN(c2st(`${name}-10000`)(task))));
  const estimators = markdown([
    ["Estimator", ...tried.flatMap((task) => [`\`${task}\``, "ms"])],
    ...["auto", ...OTHERS]
      .filter((name) => tried.some((task) => c2st(`${name}-10000`)(task) > 0))
      .map((name) => [
        `\`${name}\``,
        ...tried.flatMap((task) => [cell(c2st(`${name}-10000`)(task), 3), cell(latency(`${name}-10000`)(task), 1)]),
      ]),
  ]);
  const report = `${[accuracy, speed, ...(tried.length > 0 ? [estimators] : [])].join("\n\n")}\n`;
  writeFileSync(join(work, "tables.md"), report);
  console.log(report);

  const titles = {
    [LARGE]: "Posterity, 10⁵",
    [SMALL]: "Posterity, 10⁴",
    [SPLINE]: "sbi spline flow, 10⁴",
    [DEFAULT]: "sbi default flow, 10⁴",
  };
  const series = Object.entries(titles).map(([entrant, title]) => [
    title,
    TASKS.map((task) => [latency(entrant)(task), c2st(entrant)(task)]).filter((point) => point.every(Number.isFinite)),
  ]);
  writeFileSync(join(work, "points.json"), JSON.stringify(Object.fromEntries(series)));
  runPython(python(), "plot.py", [join(work, "points.json"), join(work, "benchmarks.png")]);
}
