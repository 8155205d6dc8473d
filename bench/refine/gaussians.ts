/** Every method with no flags, on two-parameter Gaussian problems whose posteriors are known. */
import { inverse, Matrix } from "ml-matrix";
import {
  createRandom,
  defineProblem,
  logDensity,
  normal,
  type Problem,
  refine,
  uniform,
  vector,
} from "posterity/training";
import { range } from "../../numerics/rows.ts";
import { METHODS, type MethodName } from "../../refine/registry.ts";
import { printTable } from "../print.ts";

interface Case {
  /** x = design · θ + noise. A prior of infinite width is a uniform one. */
  readonly design: number[][];
  readonly noise: number[];
  readonly prior: number;
  readonly truth: number[];
}

const CASES: Record<string, Case> = {
  plain: {
    design: [
      [1, 0],
      [0, 1],
    ],
    noise: [0.5, 0.5],
    prior: 1,
    truth: [1, -0.6],
  },
  narrow: {
    design: [
      [1, 0],
      [0, 1],
    ],
    noise: [0.1, 0.3],
    prior: Infinity,
    truth: [2, -1],
  },
  correlated: {
    design: [
      [1, 1],
      [0, 1],
    ],
    noise: [0.2, 0.7],
    prior: 2,
    truth: [-1, 1.5],
  },
  line: { design: range(12).map((i) => [1, i / 6]), noise: range(12).map(() => 1), prior: 2, truth: [0.5, 1] },
};

function build(
  name: string,
  { design, noise, prior, truth }: Case,
): { problem: Problem; x: number[]; mean: number[]; sd: number[] } {
  const own = Number.isFinite(prior) ? normal(0, prior) : uniform(-5, 5);
  const problem = defineProblem({
    name,
    parameters: { a: own, b: own },
    observation: { x: vector(noise.length) },
    simulate: ({ a, b }, random) => ({ x: design.map(([p, q], i) => random.normal(p * a + q * b, noise[i])) }),
    logLikelihood: ({ a, b }, { x }) =>
      logDensity.normal(x, a.mul(design.map(([p]) => p)).add(b.mul(design.map(([, q]) => q))), noise),
  });
  const x = Array.from(
    (problem.simulate({ a: truth[0], b: truth[1] }, createRandom(1), { sizes: {} }) as { x: number[] }).x,
  );
  const scaled = new Matrix(design).divColumnVector(noise);
  const posterior = (precision: number): { mean: number[]; sd: number[] } => {
    const covariance = inverse(scaled.transpose().mmul(scaled).add(Matrix.eye(2).mul(precision)));
    const mean = covariance.mmul(scaled.transpose()).mmul(Matrix.columnVector(x).divColumnVector(noise));
    return { mean: mean.to1DArray(), sd: covariance.diag().map(Math.sqrt) };
  };
  return { problem: problem as Problem, x, ...posterior(prior ** -2) };
}

export async function gaussians(methods = Object.keys(METHODS) as MethodName[], seeds = [1, 2]): Promise<void> {
  const rows: string[][] = [];
  for (const method of methods) {
    const figures = { shift: 0, width: 0, seconds: 0, simulations: 0, passed: 0 };
    for (const [name, each] of Object.entries(CASES))
      for (const seed of seeds) {
        // Confidence intervals are judged against the likelihood alone, which is the posterior under a flat prior.
        const { problem, x, mean, sd } = {
          ...build(name, method === "summary-likelihood" ? { ...each, prior: Infinity } : each),
          problem: build(name, each).problem,
        };
        const started = performance.now();
        const { summary, intervals, validity, refinement } = await refine(problem, { x }, { method, seed });
        const seconds = (performance.now() - started) / 1000;
        const found = ["a", "b"].map((key) => {
          const [lower, upper] = [intervals[key].lower ?? -Infinity, intervals[key].upper ?? Infinity];
          return intervals[key].kind === "confidence"
            ? { mean: (lower + upper) / 2, sd: (upper - lower) / 3.29 }
            : summary[key];
        });
        const shifts = found.map((own, j) => (own.mean - mean[j]) / sd[j]);
        const widths = found.map((own, j) => own.sd / sd[j] - 1);
        console.error(
          method,
          name,
          seed,
          [...shifts, ...widths, seconds].map((value) => value.toFixed(2)).join(" "),
          ...validity.reasons,
        );
        figures.shift = Math.max(figures.shift, ...shifts.map(Math.abs));
        figures.width = Math.max(figures.width, ...widths.map(Math.abs));
        figures.seconds = Math.max(figures.seconds, seconds);
        figures.simulations = Math.max(figures.simulations, refinement.simulations);
        figures.passed += Number(validity.verdict === "pass");
      }
    const { shift, width, seconds, simulations, passed } = figures;
    rows.push([
      `\`${method}\``,
      String(simulations),
      shift.toFixed(2),
      `${(100 * width).toFixed(0)}%`,
      seconds.toFixed(0),
      `${passed} of ${4 * seeds.length}`,
    ]);
  }
  printTable(["Method", "Simulations", "Worst mean, sds", "Worst sd", "Longest, s", "`pass`"], rows);
}
