/**
 * Model choice by rejection (Grazian, "Approximate Bayesian computation with statistical distances for model
 * selection"): simulate from every problem, keep the closest share, and count whose they are. It trusts no network.
 */

import { getRow, range } from "../../numerics/rows.ts";
import { computeShare } from "../../numerics/statistics.ts";
import { listNames, show } from "../../numerics/values.ts";
import { checkWholeNumber, InputError } from "../../problem/errors.ts";
import type { Conditions } from "../../problem/given.ts";
import { Layout } from "../../problem/layout.ts";
import { locateFields } from "../../problem/observation.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Values } from "../../problem/variables.ts";
import { locate } from "../../training/problem/load.ts";
import type { Reporter } from "../../training/progress.ts";
import { readConditions } from "../../training/simulate/conditions.ts";
import { Simulator, type SimulatorOptions } from "../../training/simulate/simulator.ts";
import { createDistance, DISTANCES, type DistanceName, type Samples } from "./distances.ts";
import { checkFit, NEIGHBOURS, type RejectionValidity } from "./fit.ts";

export interface RejectionOptions extends Omit<SimulatorOptions, "store"> {
  /** Default `wasserstein`. */
  readonly distance?: DistanceName | undefined;
  /** Compares logarithms, which suits positive, skewed data. */
  readonly log?: boolean | undefined;
  /** For each size of observation. Default 1,000,000. */
  readonly simulations?: number | undefined;
  /** How many of the closest to keep. Default: a thousandth, and 100 at least. */
  readonly keep?: number | undefined;
  readonly seed?: number | undefined;
  readonly reporter?: Reporter | undefined;
}

export interface RejectionResult {
  readonly probabilities: Record<string, number>;
  /** The distance of the farthest that was kept. */
  readonly threshold: number;
  readonly kept: number;
  readonly simulations: number;
  /** Whether any of the problems produces data like the observation. */
  readonly validity: RejectionValidity;
}

/** A batch holds about `values` numbers, which bounds its memory. Narrow rows count as `leastWidth` wide. */
const BATCH = { values: 2 ** 21, leastWidth: 100 };

/** The closest runs so far. It sorts only once it holds 2 · keep, and turns away any beyond the last threshold. */
class Closest<Item> {
  threshold = Infinity;
  private entries: [distance: number, item: Item][] = [];
  private readonly keep: number;

  constructor(keep: number) {
    this.keep = keep;
  }

  offer(distance: number, item: Item): void {
    if (distance < this.threshold && this.entries.push([distance, item]) >= 2 * this.keep) this.trim();
  }

  trim(): [number, Item][] {
    this.entries = this.entries.sort(([a], [b]) => a - b).slice(0, this.keep);
    this.threshold = this.entries[this.keep - 1]?.[0] ?? Infinity;
    return this.entries;
  }
}

/** Each field's values as one sample, without its gaps. */
function createSampleReader(layout: Layout, log: boolean): (row: Float32Array) => Float32Array[] {
  const located = locateFields(layout.fields);
  return (row) =>
    located.map(({ field, input, start, length }) => {
      const part = layout.parts.find((each) => each.input === input) as Layout["parts"][number];
      const values: number[] = [];
      const stride = part.shape[part.shape.length - 1];
      for (let at = part.start; at < part.start + part.size && (!part.collection || row[at] === 1); at += stride)
        for (let j = 0; j < length; j++)
          values.push(log ? Math.log(Math.max(row[at + start + j], 1e-38)) : row[at + start + j]);
      if (values.length < 2 || values.some(Number.isNaN))
        throw new InputError(field, `A distance between samples needs two values or more of "${field}", and no gaps.`);
      return new Float32Array(values).sort();
    });
}

export async function compareByRejection(
  source: Problem | string,
  observations: readonly Values[],
  options: RejectionOptions = {},
): Promise<RejectionResult[]> {
  const { distance = "wasserstein", log = false, seed = 1, reporter = {} } = options;
  const known = listNames(Object.keys(DISTANCES));
  if (!Object.hasOwn(DISTANCES, distance))
    throw new InputError("distance", `"distance" must be one of ${known}, but got ${show(distance)}.`);
  const simulations = checkWholeNumber("simulations", options.simulations ?? 1_000_000, 1000);
  const keep = checkWholeNumber("keep", options.keep ?? Math.max(100, Math.round(simulations / 1000)), 1);
  if (keep > simulations / 2)
    throw new InputError("keep", `"keep" can be half of the ${simulations} simulations at most.`);
  const simulator = new Simulator(await locate(source), options, checkWholeNumber("seed", seed, 0), reporter);
  const { comparison, parameters, name } = simulator.schema;
  if (!comparison) throw new Error(`"${name}" is one problem. Put it and its rivals in a defineComparison.`);
  const { observation: fields } = await simulator.rescale(observations);
  await simulator.close();
  const members = fields.flatMap((field) => field.records?.fields ?? [field]);
  const shifted = members.find(({ rescaling }) => rescaling?.offset.some((offset) => offset !== 0));
  if (log && shifted)
    throw new InputError("log", `"${shifted.name}" varies too little for "log" to matter. Leave it out.`);
  const layout = new Layout(fields);
  const readSamples = createSampleReader(layout, log);
  const cases = observations.map((observation) => {
    const row = new Float32Array(layout.width);
    layout.write(observation, row);
    if (log && createSampleReader(layout, false)(row).some(([least]) => least <= 0))
      throw new InputError("log", `"log" needs every observed value to be above 0.`);
    return {
      conditions: JSON.stringify(readConditions(layout, row)),
      measure: createDistance(distance, readSamples(row)),
      closest: new Closest<number>(keep),
      neighbours: new Closest<Samples>(NEIGHBOURS),
    };
  });

  // Observations of one size and design share their simulations.
  const kinds = [...new Set(cases.map(({ conditions }) => conditions))];
  const batch = Math.ceil(BATCH.values / Math.max(BATCH.leastWidth, layout.width));
  try {
    for (const kind of kinds) {
      const group = cases.filter(({ conditions }) => conditions === kind);
      const conditions: Conditions = JSON.parse(kind);
      for (let done = 0; done < simulations; done += batch) {
        const { start, theta, x, failures } = await simulator.runFresh(Math.min(batch, simulations - done), conditions);
        const failed = new Set(failures.map(({ run }) => run - start));
        for (const i of range(x.count).filter((row) => !failed.has(row))) {
          const samples = readSamples(getRow(x, i));
          const shared = samples.map(() => new Map());
          for (const { measure, closest, neighbours } of group) {
            const sum = measure(samples, shared);
            closest.offer(sum, theta.data[i]);
            neighbours.offer(sum, samples);
          }
        }
        reporter.progress?.("Simulating and measuring", simulator.made, kinds.length * simulations);
      }
    }
  } finally {
    await simulator.close();
  }
  await simulator.reportFailures();
  return cases.map(({ closest, neighbours }) => {
    const kept = closest.trim();
    const { labels = [] } = parameters[0];
    const shares = labels.map((label, k) => [label, computeShare(kept, ([, model]) => model === k)]);
    const runs = neighbours.trim().map(([, samples]) => samples);
    const validity = checkFit(distance, kept[0]?.[0] ?? Infinity, runs);
    const { threshold } = closest;
    return { probabilities: Object.fromEntries(shares), threshold, kept: kept.length, simulations, validity };
  });
}
