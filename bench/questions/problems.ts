/** The problems of the cards on model choice, forests and GATSBI, with their exact answers. */
import jStat from "jstat";
import {
  createRandom,
  defineComparison,
  defineProblem,
  dependent,
  exponential,
  fromDraws,
  gamma,
  normal,
  type Problem,
  type Random,
  scalar,
  set,
  vector,
} from "posterity/training";

const times = <T>(count: number, make: (i: number) => T): T[] => Array.from({ length: count }, (_, i) => make(i));
const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const median = (values: readonly number[]): number => jStat.median([...values]);

export const FAMILIES: Record<
  string,
  { prior: Problem["parameters"][string]; truth: number; draw(theta: number, random: Random): number }
> = {
  exponential: { prior: exponential(1), truth: 0.5, draw: (rate, random) => random.exponential(rate) },
  lognormal: { prior: normal(0, 1), truth: Math.log(2) - 0.5, draw: (mean, random) => random.logNormal(mean, 1) },
  gamma: { prior: exponential(1), truth: 1, draw: (rate, random) => random.gamma(2, rate) },
};

export const threeFamilies = (size: number): Problem =>
  defineComparison({
    name: "families",
    problems: Object.entries(FAMILIES).map(([name, { prior, draw }]) =>
      defineProblem({
        name,
        parameters: { theta: prior },
        observation: { sample: set({ y: scalar() }, { min: size, max: size }) },
        simulate: ({ theta }, random) => ({ sample: times(size, () => ({ y: draw(theta as number, random) })) }),
      }),
    ),
  });

export function exactFamilies(values: readonly number[]): number[] {
  const n = values.length;
  const [total, logs, squares] = [values, values.map(Math.log), values.map((y) => Math.log(y) ** 2)].map(sum);
  const evidences = [
    jStat.gammaln(n + 1) - (n + 1) * Math.log1p(total),
    -0.5 * (n * Math.log(2 * Math.PI) + Math.log(n + 1) + squares - logs ** 2 / (n + 1)) - logs,
    logs + jStat.gammaln(2 * n + 1) - (2 * n + 1) * Math.log1p(total),
  ];
  const weights = evidences.map((each) => Math.exp(each - Math.max(...evidences)));
  return weights.map((weight) => weight / sum(weights));
}

/** Is the mean of 100 standard normal values 0? */
export const normalTest = defineComparison({
  name: "normal-test",
  problems: [0, 10].map((scale) =>
    defineProblem({
      name: scale ? "shifted" : "null",
      parameters: { theta: normal(0, 1) },
      observation: { y: vector(100) },
      simulate: ({ theta }, random) => ({ y: times(100, () => random.normal(scale * theta, 1)) }),
    }),
  ),
});

export function exactNull(mean: number, n = 100): number {
  const factor = Math.sqrt(1 + 100 * n) * Math.exp((-50 * n * n * mean * mean) / (1 + 100 * n));
  return factor / (1 + factor);
}

const SIZE = 10;

/** A normal sample's mean and variance, from 11 useful summaries and 50 that are noise. */
export const cluttered = defineProblem({
  name: "cluttered",
  parameters: {
    precision: gamma(4, 3),
    mean: dependent(({ precision }) => normal(0, 1 / Math.sqrt(precision))),
  },
  derived: { variance: ({ precision }) => precision.reciprocal() },
  observation: { useful: vector(11), noise: vector(50) },
  simulate({ precision, mean }, random) {
    const y = times(SIZE, () => random.normal(mean, 1 / Math.sqrt(precision)));
    const a = sum(y) / SIZE;
    const b = sum(y.map((value) => (value - a) ** 2)) / (SIZE - 1);
    const c = median(y.map((value) => Math.abs(value - median(y))));
    return {
      useful: [a, b, c, a + b, a + c, b + c, a + b + c, a * b, a * c, b * c, a * b * c],
      noise: times(50, () => random.uniform(0, 1)),
    };
  },
});

/** From the sample's mean and its sum of squared deviations. */
export function exactCluttered(
  mean: number,
  squares: number,
): Record<"mean" | "variance", { mean: number; sd: number }> {
  const [a, b] = [4 + SIZE / 2, 3 + squares / 2 + (SIZE * mean * mean) / (2 * (SIZE + 1))];
  return {
    mean: { mean: (SIZE * mean) / (SIZE + 1), sd: Math.sqrt(b / ((a - 1) * (SIZE + 1))) },
    variance: { mean: b / (a - 1), sd: b / (a - 1) / Math.sqrt(a - 2) },
  };
}

export const POINTS = 100;

/** A sea bed at 100 points, known only through examples: a smooth slope with one step. Forty blurred soundings see it. */
export function seaBed(examples = 100_000): Problem {
  const random = createRandom(1);
  const profiles = times(examples, () => {
    const waves = times(6, (k) => [random.normal(0, 2 / (k + 1)), random.uniform(0, 2 * Math.PI)]);
    const [edge, drop] = [random.uniform(10, 90), random.normal(0, 3)];
    const smooth = (i: number): number =>
      sum(waves.map(([size, phase], k) => size * Math.sin(((k + 1) * i) / 16 + phase)));
    return times(POINTS, (i) => 20 + smooth(i) + (i > edge ? drop : 0) + random.normal(0, 0.2));
  });
  const footprints = times(40, (k) => {
    const weights = times(POINTS, (i) => Math.exp(-(((i - 2.5 * k - 1) / 3) ** 2) / 2));
    return weights.map((weight) => weight / sum(weights));
  });
  return defineProblem({
    name: "sea-bed",
    parameters: fromDraws(Object.fromEntries(times(POINTS, (i) => [`depth${i + 1}`, profiles.map((each) => each[i])]))),
    observation: { echoes: vector(40) },
    simulate(parameters, noise) {
      const depths = Object.values(parameters);
      const heard = (weights: number[]): number => sum(weights.map((weight, i) => weight * depths[i]));
      return { echoes: footprints.map((weights) => Math.exp(-heard(weights) / 10) * noise.logNormal(0, 0.05)) };
    },
  });
}
