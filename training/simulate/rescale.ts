/** Chooses a problem's rescalings, from its prior and from a few pilot runs. */

import { range } from "../../numerics/rows.ts";
import { Layout } from "../../problem/layout.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Schema } from "../../problem/schema.ts";
import type { Values } from "../../problem/variables.ts";
import { nodeEngine } from "../../runtime/node.ts";
import { looksOrdinary } from "../problem/choose-rescaling.ts";
import { checkDerivedRange } from "../problem/derived.ts";
import { type Extents, measureExtents } from "../problem/extents.ts";
import {
  chooseForObservation,
  chooseForParameters,
  describeRescalings,
  type Rescalings,
} from "../problem/rescalings.ts";
import {
  drawPrior,
  isInformative,
  isPlainlyOrdinary,
  listExtents,
  PILOT_RUNS,
  PILOT_SEED,
  roundDraws,
} from "./pilot.ts";
import type { Shard } from "./store/shard.ts";
import type { ShardStore } from "./store/store.ts";
import { type Series, seriesName, type Task } from "./task.ts";

/** What the choice needs of a `Simulator`, whose schema and store change as rescalings are taken up. */
export interface PilotJob {
  readonly simulator: {
    readonly schema: Schema;
    readonly store: ShardStore | undefined;
    readonly rescalings: Rescalings | undefined;
    lanes(): Promise<number>;
  };
  readonly problem: Problem;
  readonly seed: number;
  run(series: Series & Partial<Task>, start: number, count: number): Promise<Shard>;
  useRescalings(rescalings: Rescalings): void;
  /** Takes runs that are also the first of the fitting series, so that they are not made twice. */
  keepPilot(shards: Shard[]): void;
  note(message: string): void;
}

const FIT: Series = { purpose: "fit" };

/** Makes a pilot's runs, and gives the extents of their observations. */
async function runPilot(job: PilotJob, layout: Layout, seed: number): Promise<Extents[]> {
  const lanes = await job.simulator.lanes();
  const shards: Shard[] = [];
  for (const count of PILOT_RUNS) {
    let next = shards.length;
    const lane = async (): Promise<void> => {
      for (let run = next++; run < count; run = next++)
        shards[run] = await job.run({ ...FIT, seed, isPilot: true }, run, 1);
    };
    await Promise.all(range(lanes).map(lane)).finally(() => {
      next = Infinity;
    });
    if (isInformative(layout, listExtents(layout, shards))) break;
  }
  if (seed === job.seed)
    job.keepPilot(shards.map(({ start, theta, x, noise, failures }) => ({ start, theta, x, noise, failures })));
  return listExtents(layout, shards);
}

/** The extents that the observation's rescaling is chosen from. There are none where it plainly needs none. */
async function measureObservation(
  job: PilotJob,
  layout: Layout,
  observations: readonly Values[] | undefined,
): Promise<Extents[]> {
  if (job.simulator.rescalings) return runPilot(job, layout, PILOT_SEED);
  const given = observations?.flatMap((observation) => {
    const row = new Float64Array(layout.width);
    layout.write(observation, row);
    return measureExtents(layout, row).flatMap((extent) => extent ?? []);
  });
  if (given?.every(looksOrdinary)) return [];
  const stored = await job.simulator.store?.read(seriesName(FIT), 0);
  if (stored && isPlainlyOrdinary(layout, stored)) return [];
  const { seed } = job;
  const runs = await runPilot(job, layout, seed);
  const isSettled = seed === PILOT_SEED || Object.keys(chooseForObservation(layout, runs)).length === 0;
  return isSettled ? runs : runPilot(job, layout, PILOT_SEED);
}

export async function chooseRescalings(job: PilotJob, observations: readonly Values[] | undefined): Promise<Schema> {
  const layout = new Layout(job.simulator.schema.observation);
  const draws = drawPrior(job.problem, job.simulator.schema);
  const recorded = await job.simulator.store?.readRescalings();
  const parameters = recorded?.parameters ?? chooseForParameters(job.simulator.schema.parameters, draws);
  job.useRescalings({ parameters, observation: {} });
  if (job.simulator.schema.derived.length > 0) {
    const theta = roundDraws(draws, job.simulator.schema.parameters);
    for (const warning of await checkDerivedRange(await nodeEngine(), job.simulator.schema, theta)) job.note(warning);
  }
  const runs = recorded ? [] : await measureObservation(job, layout, observations);
  const rescalings = recorded ?? { parameters, observation: chooseForObservation(layout, runs) };
  job.useRescalings(rescalings);
  if (job.simulator.rescalings && !recorded) await job.simulator.store?.writeRescalings(rescalings);
  for (const message of describeRescalings(rescalings, layout, runs)) job.note(message);
  return job.simulator.schema;
}
