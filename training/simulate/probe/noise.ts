/**
 * Finds a simulator whose observation does not change with its seed. Its posterior is then a point, and real data lie
 * off the thin set that it can make. But an observation that is rounded, or has fewer values than there are
 * parameters, or is chaotic in them, leaves a proper posterior with no noise at all, so those get only a warning.
 */

import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { computeMean } from "../../../numerics/statistics.ts";
import { listNames } from "../../../numerics/values.ts";
import { readCommand } from "../../../problem/command.ts";
import { buildSchema } from "../../../problem/define.ts";
import { listSupports } from "../../../problem/schema.ts";
import { fingerprint, type Outcome, type Point, type Prober } from "./prober.ts";

export interface Mistake {
  readonly message: string;
  /** A model that was trained in spite of it would be worthless. */
  readonly isFatal: boolean;
}

/** Points that are each run with two seeds. Noise in half of the prior is then missed once in 4,000 times. */
const PAIRS = 12;
/** Points that are tried for those pairs, since runs may fail. The second seeds are numbered from here. */
const MOST_POINTS = 24;
/** With fewer different observations among the points, a noisy but discrete one may have repeated by chance. */
const LEAST_DISTINCT = 8;
/** A nudge goes this share of the way to another point: float32 resolves it, and rounding to a few digits does not. */
const NUDGE = 1e-4;
/** A response is rough where its second difference is this share of its first, which is `gain` times a smooth one's. */
const ROUGH = { bend: 0.3, gain: 10 };
/** How a function makes a generator, and how programs in the usual languages fix one's seed. */
const OWN_GENERATOR = /\b(?:createRandom|seedrandom|randomLcg)\b/;
const FIXED_SEED = /\b(?:seed!?|default_rng|RandomState|PRNGKey|manual_seed|srand|createRandom)\((?:seed ?= ?)?\d+\)/;
const SOURCE_FILE = /\.(?:py|r|jl|m|[cm]?[jt]s)$/i;

const isFraction = (value: unknown): boolean => Number.isFinite(value) && !Number.isInteger(value);
const listValues = (outcome: Outcome): unknown[] => [...outcome.values()].flat();
const countDistinct = (outcomes: readonly Outcome[], field?: string): number =>
  new Set(outcomes.map((outcome) => fingerprint(outcome, field))).size;

/** The code that gives the simulator a generator of its own, if any can be seen. */
function findOwnGenerator({ problem, file }: Prober): string | undefined {
  const words = readCommand(problem.simulate);
  if (!words) return OWN_GENERATOR.exec(String(problem.simulate))?.[0];
  const paths = words.filter((word) => SOURCE_FILE.test(word)).map((word) => resolve(dirname(file ?? "."), word));
  const texts = paths.flatMap((path) =>
    existsSync(path) && statSync(path).isFile() ? readFileSync(path, "utf8") : [],
  );
  return FIXED_SEED.exec([...words, ...texts].join("\n"))?.[0];
}

/** How the observation answers to a tiny change of the real parameters. A run that fails counts as no change. */
async function measureResponse(prober: Prober, index: number, far: Outcome): Promise<"flat" | "smooth" | "rough"> {
  const [from, to] = [prober.drawPoint(index), prober.drawPoint(MOST_POINTS)];
  const nudge = (share: number): Point => {
    const move = (value: number | string, target: number | string): number | string =>
      isFraction(value) ? Number(value) + share * (Number(target) - Number(value)) : value;
    const moved = Object.entries(from).map(([name, value]) => {
      const targets = [to[name]].flat();
      return [name, Array.isArray(value) ? value.map((each, k) => move(each, targets[k])) : move(value, targets[0])];
    });
    return Object.fromEntries(moved);
  };
  const runs = [await prober.runBase(index), await prober.run(nudge(NUDGE), index)];
  runs.push(await prober.run(nudge(2 * NUDGE), index), far);
  const [a, b, c, other] = runs.map((outcome) => (outcome ? listValues(outcome).map(Number) : []));
  const measure = (difference: (i: number) => number): number =>
    computeMean(a.map((_, i) => Math.abs(difference(i)) || 0));
  if (measure((i) => b[i] - a[i]) === 0 || measure((i) => c[i] - b[i]) === 0) return "flat";
  const [first, second] = [measure((i) => c[i] - a[i]), measure((i) => a[i] - 2 * b[i] + c[i])];
  const isLarge = first > ROUGH.gain * NUDGE * measure((i) => other[i] - a[i]);
  return isLarge && second > ROUGH.bend * first ? "rough" : "smooth";
}

function describeCause({ problem, seen }: Prober, generator: string | undefined): string {
  const evidence = `at each of ${PAIRS} parameter points, two different seeds gave the same observation`;
  const isProgram = readCommand(problem.simulate) !== undefined;
  const source = isProgram ? `each run's "seed", which Python gets as the argument rng` : "the `random` argument";
  const example = isProgram ? "rng.normal(value, sd)" : "random.normal(value, sd)";
  const add = `Add the error of the measurement, as in ${example}.`;
  if (seen?.hasDrawn)
    return `has no noise in its observation: ${evidence}. It draws random numbers, so see that their spread is not 0 and that they reach what it returns.`;
  if (generator)
    return `gives the same noise in every run: ${evidence}. Remove its own generator, ${generator}, and draw from ${source}.`;
  const otherwise = `If it has a generator of its own, that one's seed is fixed: draw from ${source}.`;
  return `${seen ? "has no noise" : "has no noise, or ignores its seed"}: ${evidence}. ${add} ${otherwise}`;
}

/** Weighs a simulator that repeated itself at every point. `bases` has its observations by point. */
async function judgeRepeats(prober: Prober, bases: ReadonlyMap<number, Outcome>): Promise<Mistake | undefined> {
  const { seen, problem } = prober;
  const outcomes = [...bases.values()];
  const [distinct, generator] = [countDistinct(outcomes), findOwnGenerator(prober)];
  const message = describeCause(prober, generator);
  const isCertain = seen?.hasDrawn === false;
  if (distinct < LEAST_DISTINCT) return isCertain ? { message, isFatal: !!generator && distinct > 1 } : undefined;
  // Its noise may be rare, and not absent.
  if (seen?.hasDrawn) return { message, isFatal: false };
  const [index] = bases.keys();
  const far = outcomes.find((outcome) => fingerprint(outcome) !== fingerprint(outcomes[0])) as Outcome;
  const response = await measureResponse(prober, index, far);
  if (response === "rough") {
    const doubt = "ignores its seed, but the least change of a parameter changes the observation as noise would.";
    return {
      message: `${doubt} That will do for training if it is chaotic, or seeds itself from them.`,
      isFatal: false,
    };
  }
  if (generator && (isCertain || response === "smooth" || distinct === PAIRS)) return { message, isFatal: true };
  const rows = outcomes.map(listValues);
  const varying = rows[0].filter((value, j) => rows.some((row) => !Object.is(row[j], value))).length;
  const supports = listSupports(buildSchema(problem));
  const isFatal =
    response === "smooth"
      ? varying >= supports.filter(({ integer }) => !integer).length
      : isCertain && distinct === PAIRS && varying > supports.length;
  return { message, isFatal };
}

/** The message follows the words "The simulator". One with noise in every field is done with after two runs. */
export async function findNoiseMistake(prober: Prober): Promise<Mistake | undefined> {
  const bases = new Map<number, Outcome>();
  const noisy = new Set<string>();
  let exact: string[] = [];
  for (let index = 0; bases.size < PAIRS; index++) {
    if (index === MOST_POINTS || prober.hasStalled) return undefined;
    const base = await prober.runBase(index);
    if (!base) continue;
    const again = await prober.run(prober.drawPoint(index), MOST_POINTS + index, index);
    // Whether a run works depends on the seed, which is noise too.
    if (!again) return undefined;
    bases.set(index, base);
    for (const field of [...base.keys(), ...again.keys()])
      if (fingerprint(base, field) !== fingerprint(again, field)) noisy.add(field);
    const outcomes = [...bases.values()];
    if (noisy.size === 0) continue;
    // A field that is constant, or a count that happened to repeat, is no mistake.
    exact = [...base.keys()].filter(
      (field) =>
        !noisy.has(field) && base.get(field)?.some(isFraction) && countDistinct(outcomes, field) === bases.size,
    );
    if (exact.length === 0 || !prober.canAfford(2)) return undefined;
  }
  if (noisy.size > 0) {
    const message = `gives ${listNames(exact)} with no noise, or with the same noise in every run: it changes with the parameters, and never with the seed. Unless it is measured exactly, draw its error as for the other fields, or answers will be overconfident.`;
    return { message, isFatal: false };
  }
  // Counts that are drawn at random may well repeat.
  const isDiscrete = ![...bases.values()].flatMap(listValues).some(isFraction);
  return prober.seen?.hasDrawn && isDiscrete ? undefined : judgeRepeats(prober, bases);
}
