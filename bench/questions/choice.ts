import { createRandom } from "posterity/training";
import { range } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { compareByRejection } from "../../refine/compare/rejection.ts";
import { percent, printTable } from "../print.ts";
import { exactFamilies, exactNull, FAMILIES, normalTest, threeFamilies } from "./problems.ts";
import { freshPairs, trained } from "./trained.ts";

const [SIZE, EACH] = [100, 100];
const NAMES = Object.keys(FAMILIES);
const problem = threeFamilies(SIZE);

function datasets(each: number): { truth: number; observation: { sample: { y: number }[] }; exact: number[] }[] {
  const random = createRandom(5);
  return range(3 * each).map((i) => {
    const { truth, draw } = FAMILIES[NAMES[i % 3]];
    const values = range(SIZE).map(() => draw(truth, random));
    return { truth: i % 3, observation: { sample: values.map((y) => ({ y })) }, exact: exactFamilies(values) };
  });
}

/** The mean probability of each true model, and the mean total variation from the exact probabilities. */
function rowOf(title: string, cases: ReturnType<typeof datasets>, found: readonly number[][]): string[] {
  const own = NAMES.map((_, k) => computeMean(found.flatMap((shares, i) => (cases[i].truth === k ? [shares[k]] : []))));
  const gap = computeMean(
    found.map((shares, i) => 1.5 * computeMean(shares.map((share, k) => Math.abs(share - cases[i].exact[k])))),
  );
  return [title, ...[...own, gap].map((value) => value.toFixed(3))];
}

const HEAD = ["Method", ...NAMES, "From exact"];

export async function choice(): Promise<void> {
  const { model, seconds } = await trained(problem, { simulations: 20_000 });
  for (const cases of [datasets(EACH), datasets(10 * EACH)]) {
    const found: number[][] = [];
    for (const { observation } of cases)
      found.push(Object.values((await model.infer(observation, { draws: 0 })).comparison?.probabilities ?? {}));
    const exact = cases.map((each) => each.exact);
    printTable(HEAD, [
      rowOf(`Exact, ${cases.length} data sets`, cases, exact),
      rowOf(`Classifier, ${seconds.toFixed(0)} s`, cases, found),
    ]);
  }
  const [claimed, right, covered]: number[][] = [[], [], []];
  for (const { truth, observation } of freshPairs(problem, 4000)) {
    const { comparison, categories } = await model.infer(observation, { draws: 0, level: 0.99 });
    const [[best, share]] = Object.entries(comparison?.probabilities ?? {}).sort(([, a], [, b]) => b - a);
    claimed.push(share);
    right.push(Number(best === String(truth.model)));
    covered.push(Number(categories?.model.set.includes(String(truth.model))));
  }
  printTable(
    ["Best model's probability", "It is right", "99% set covers"],
    [[claimed, right, covered].map((each) => percent(computeMean(each)))],
  );
}

export async function rejection(): Promise<void> {
  const cases = datasets(EACH);
  const rows: string[][] = [];
  for (const [distance, simulations] of [
    ["wasserstein", 1e6],
    ["cvm", 2e5],
    ["mmd", 2e5],
  ] as const) {
    const observations = cases.map(({ observation }) => observation);
    const results = await compareByRejection(problem, observations, { distance, simulations, log: true });
    rows.push(
      rowOf(
        `${distance}, ${simulations}`,
        cases,
        results.map(({ probabilities }) => Object.values(probabilities)),
      ),
    );
  }
  printTable(HEAD, rows);
  const random = createRandom(6);
  const samples = range(100).map((i) => ({ y: range(SIZE).map(() => random.normal(i / 200, 1)) }));
  const results = await compareByRejection(normalTest, samples);
  const errors = results.map(({ probabilities }, i) =>
    Math.abs(probabilities.null - exactNull(computeMean(samples[i].y))),
  );
  printTable(["Normal test: mean absolute error"], [[computeMean(errors).toFixed(3)]]);
}
