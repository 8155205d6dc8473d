/**
 * Robust sequential neural likelihood (Kelly, Nott, Frazier, Warne and Drovandi 2024). Each summary has a shift γ that
 * takes up what the simulator cannot produce:
 *
 *     p(θ, γ given s) ∝ q(s − γ given θ) · p(θ) · Π Laplace(γᵢ; 0, λᵢ),   λᵢ = 0.3 · (|standardised sᵢ| − 1.5)
 *
 * The paper has no 1.5, and standardises on all runs so far, where this takes the latest round's. Both changes keep it
 * from loosening sound summaries, and so from widening a posterior that has nothing wrong with it.
 */
import { type Sampled, temper } from "../../numerics/chains.ts";
import type { Generator } from "../../numerics/generator.ts";
import {
  addLogDensities,
  batched,
  computeColumnMoments,
  type Distribution,
  type LogDensity,
  type Point,
  toColumns,
} from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { brief, listNames } from "../../numerics/values.ts";
import { listSummaries } from "../budgeted-simulator.ts";
import type { Density } from "../learned/density.ts";
import { runRounds } from "../learned/rounds.ts";
import type { Method } from "../method.ts";

/** λ is `tau` times a summary's distance beyond `ordinary` sds. Its floor is `least` sds, or `tau` sds at first. */
const LAMBDA = { tau: 0.3, ordinary: 1.5, least: 0.02 };
/** A shift that departs this far from its prior belongs to a summary that is 4 sds out or more. */
const SUSPECT = 0.7;
const BINS = 50;
/** It gives a summary that does not vary a scale above 0. */
const SD_FLOOR = 1e-3;
/** The last round gives the answer, where the others only choose where to simulate. */
const CHAINS = { last: 2000, earlier: 600 };

export interface Shifted extends Sampled {
  /** For each summary, draws of its shift, and their total variation from their prior. */
  readonly shifts: number[][];
  readonly departures: number[];
}

/** The total variation from the standard Laplace distribution, over bins that it makes equally likely. */
function measureDeparture(draws: readonly number[]): number {
  const shares = Array<number>(BINS).fill(0);
  for (const value of draws) {
    const below = value < 0 ? Math.exp(value) / 2 : 1 - Math.exp(-value) / 2;
    shares[Math.min(BINS - 1, Math.floor(BINS * below))] += 1 / draws.length;
  }
  return shares.reduce((sum, share) => sum + Math.abs(share - 1 / BINS) / 2, 0);
}

export interface ShiftOptions {
  readonly start: Distribution;
  readonly logPrior: LogDensity;
  readonly logProb: Density["logProb"];
  readonly observed: Point;
  /** Each shift's λ, in the summary's own units. */
  readonly scales: Point;
  readonly chains: number;
  readonly generator: Generator;
}

/** Samples the parameters and then the shifts, each in units of its λ. */
export async function sampleShifted(options: ShiftOptions): Promise<Shifted> {
  const { start, logPrior, logProb, observed, scales, chains, generator } = options;
  const p = observed.length;
  const dropShifts = (points: readonly Point[]): Point[] => points.map((point) => point.slice(0, -p));
  const laplace = batched((point) => -point.slice(-p).reduce((sum, value) => sum + Math.abs(value), 0));
  const withShifts = (own: LogDensity): LogDensity => addLogDensities((points) => own(dropShifts(points)), laplace);
  const applyShifts = (point: Point): Point => point.slice(-p).map((shift, i) => observed[i] - shift * scales[i]);
  const drawShift = (): number => Math.log(generator.uniform() / generator.uniform());
  const sample = (count: number): Point[] => start.sample(count).map((point) => [...point, ...range(p).map(drawShift)]);
  const target = addLogDensities(withShifts(logPrior), (at) => logProb(at.map(applyShifts), dropShifts(at)));
  const { points, drift } = await temper(
    { sample, logDensity: withShifts(start.logDensity) },
    target,
    chains,
    generator,
  );
  const columns = toColumns(points).slice(-p);
  const shifts = columns.map((column, i) => column.map((value) => value * scales[i]));
  return { points: dropShifts(points), drift, shifts, departures: columns.map(measureDeparture) };
}

export const robustSnl: Method = {
  budget: () => ({ usual: 10_000, least: 300 }),
  mostSummaries: 24,
  async run(setup) {
    const { simulator, start, generator } = setup;
    const { found, diagnostics, ...result } = await runRounds<Shifted & { sd: Point }>(setup, {
      async infer({ likelihood: { logProb }, logPrior, latest, isFirst, isLast }) {
        const { observed } = simulator.summaries;
        const { mean, sd: spreads } = computeColumnMoments(listSummaries(latest));
        const sd = spreads.map((value) => value + SD_FLOOR);
        const least = isFirst ? LAMBDA.tau : LAMBDA.least;
        const scales = observed.map((value, i) =>
          Math.max(least * sd[i], LAMBDA.tau * (Math.abs(value - mean[i]) - LAMBDA.ordinary * sd[i])),
        );
        const chains = isLast ? CHAINS.last : CHAINS.earlier;
        return { ...(await sampleShifted({ start, logPrior, logProb, observed, scales, chains, generator })), sd };
      },
    });
    const summaries = simulator.summaries.sources.map(({ name }, i) => ({
      name,
      shift: computeMean(found.shifts[i]) / found.sd[i],
      departure: found.departures[i],
    }));
    const excused = range(summaries.length)
      .filter((i) => summaries[i].departure > SUSPECT)
      .sort((a, b) => Math.abs(summaries[b].shift) - Math.abs(summaries[a].shift));
    const suspects = excused.map((i) => summaries[i]);
    const described = suspects.map(
      ({ name, shift }) => `${name} (observed ${brief(Math.abs(shift))} sd too ${shift > 0 ? "high" : "low"})`,
    );
    const reason = `The simulator cannot reproduce ${listNames(described, 5)}. The posterior rests on the other summaries. Mend the simulator or the data, and retrain.`;
    return {
      ...result,
      excused,
      diagnostics: { ...diagnostics, suspects: suspects.map(({ name }) => name), summaries },
      opinions: suspects.length > 0 ? [{ verdict: suspects.length < summaries.length ? "warn" : "fail", reason }] : [],
    };
  },
};
