/**
 * Tests a likelihood against its simulator, with no network, no gradient and no normalising constant.
 *
 * If the likelihood is right, a run's true parameters θ are a draw from the posterior of its observation. A Metropolis
 * step to θ′ = θ ± h then obeys detailed balance: for every g that changes sign when the step is reversed,
 *
 *     E[α(θ → θ′) · g(θ, θ′)] = 0,   α = σ(Δ log prior) · σ(Δ log likelihood),
 *
 * where σ is the logistic function (Barker's rule). That is exact for any h, for integers, and across hard edges, and
 * every term is bounded. As h shrinks it gives Bartlett's identities: the score has mean zero, and its variance is the
 * mean curvature. A likelihood whose sd is 20% off breaks the second by over 30%.
 */

import jStat from "jstat";
import { getColumn, getRow, joinRows, type Pairs, type Rows, range, sliceRows } from "../../numerics/rows.ts";
import { computeQuantiles } from "../../numerics/statistics.ts";
import { Layout } from "../../problem/layout.ts";
import { toGraphInputs } from "../../problem/observation.ts";
import { listBlocks } from "../../problem/priors/blocks.ts";
import { createCoordinates } from "../../problem/unbounded.ts";
import { listQuantities, type Quantity } from "../../runtime/answer/quantities.ts";
import type { Bundle } from "../../runtime/bundle/bundle.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import type { Engine, Session } from "../../runtime/engines/engine.ts";
import type { Reporter } from "../progress.ts";

/** A departure from balance: its size, and how many standard errors it is from none. */
export interface Imbalance {
  readonly size: number;
  readonly z: number;
  /** The least size that would be found nine times in ten. */
  readonly detectable: number;
}

/**
 * `width` is 1 less the ratio of the likelihood's variance to the simulator's. `shift` and `spread` are how far the
 * posterior lies from the truth, in the likelihood's sds: upwards, and away from the middle of the prior. Their twins
 * `ownShift` and `ownSpread` are the mean score, which needs no prior, and so shows which of the two is at fault.
 */
const VIEWS = ["width", "shift", "spread", "ownShift", "ownSpread"] as const;
type View = (typeof VIEWS)[number];

export interface Balance {
  readonly runs: number;
  /** The shares of the runs to which the likelihood, or the prior, gives no finite log density at the truth. */
  readonly impossible: { readonly likelihood: number; readonly prior: number };
  /** The z beyond which an imbalance is more than chance. */
  readonly critical: number;
  readonly parameters: Record<string, Record<View, Imbalance>>;
}

/** The chance of a false alarm, over all parameters and the three exact views. */
const FALSE_ALARMS = 1e-4;
/** The normal quantile of a power of 90%. */
const POWER_Z = 1.28;
/** The runs to test on. Wide problems get fewer, so that the graph sees about `values` observed values in all. */
const RUNS = { most: 6000, least: 1500, values: 1e9 };
/** Observed values × points in one call of the graph, which bounds its memory. */
const CALL_VALUES = 2 ** 18;
/**
 * The first `runs` each find the longest step that changes the log-likelihood by `nats` at most, halving up to `halvings`
 * times from `longest` prior sds. The `quantiles` of those are the steps, since information differs from run to run.
 */
const PILOT = { runs: 40, nats: 1, longest: 0.7, halvings: 22, quantiles: [0.15, 0.5, 0.85] };
/** The points of a step h, in units of h from the truth. */
const OFFSETS = [-2, -1, 1, 2];
/** The score is a central difference over this share of the middle step, which is short enough to be nearly unbiased. */
const SCORE_STEP = 1 / 8;
/** Where a few rare runs balance all the others, none may have come up. So the variance allows for this many more. */
const UNSEEN_RUNS = 9;

/** One free coordinate over all the runs. A step along it keeps every constraint. */
interface Axis {
  readonly quantity: Quantity;
  /** The first flat parameter that it moves. */
  readonly first: number;
  readonly values: Float64Array;
  readonly median: number;
  /** The steps that the pilot tries, from the longest down. */
  readonly ladder: readonly number[];
  /** A run's parameters from the `first`, with the log Jacobian. Nothing outside the runs' range, where the simulator may not work. */
  bind(run: number, value: number): { values: number[]; logSlope: number } | undefined;
}

function listAxes(quantities: readonly Quantity[], theta: Rows): Axis[] {
  return listBlocks(quantities).flatMap(({ start, size }) => {
    const coordinates = createCoordinates(quantities.slice(start, start + size));
    const columns = coordinates.free(range(size).map((k) => getColumn(theta, start + k)));
    return columns.map((values, k) => {
      const move: Axis["bind"] = (run, value) => {
        const point = columns.map((column, other) => Float64Array.of(other === k ? value : column[run]));
        return { values: coordinates.bind(point).map(([each]) => each), logSlope: coordinates.carry([0], point)[0] };
      };
      return createAxis(quantities[start + k], start, values, move);
    });
  });
}

function createAxis(quantity: Quantity, first: number, values: Float64Array, move: Axis["bind"]): Axis {
  const [least, low, median, high, greatest] = computeQuantiles(values, [0, 0.16, 0.5, 0.84, 1]);
  const longest = PILOT.longest * ((high - low) / 2 || greatest - least);
  const steps = range(PILOT.halvings).map((k) => longest / 2 ** k);
  const ladder = quantity.integer ? [...new Set(steps.map((step) => Math.max(1, Math.round(step))))] : steps;
  return {
    quantity,
    first,
    values,
    median,
    ladder,
    bind: (run, value) => (value >= least && value <= greatest ? move(run, value) : undefined),
  };
}

/** The log prior, on the axis's scale, and the log-likelihood. One that is not a number counts as −∞. */
type Logs = { readonly prior: number; readonly likelihood: number };
/** One run's logs at its truth, and for each parameter at each of its `shifts` that lie within its axis. */
type Probe = (run: number, shifts: readonly (readonly number[])[]) => Promise<(Logs | undefined)[][]>;

function createProbe(graph: Session, layout: Layout, axes: readonly Axis[], { theta, x }: Pairs): Probe {
  const chunk = Math.ceil(CALL_VALUES / layout.width);
  const orImpossible = (log: number): number => (Number.isFinite(log) ? log : -Infinity);
  return async (run, shifts) => {
    const inputs = toGraphInputs(layout.fields, layout.read(getRow(x, run)));
    const truth = getRow(theta, run);
    const found = shifts.map((each): (Logs | undefined)[] => each.map(() => undefined));
    const points = shifts.flatMap((each, j) =>
      each.flatMap((shift, k) => {
        const moved = axes[j].bind(run, axes[j].values[run] + shift);
        return moved ? [{ j, k, values: shift === 0 ? [] : moved.values, logSlope: moved.logSlope }] : [];
      }),
    );
    for (let start = 0; start < points.length; start += chunk) {
      const part = points.slice(start, start + chunk);
      const data = new Float32Array(truth.length * part.length);
      for (const [j, value] of truth.entries()) data.fill(value, j * part.length, (j + 1) * part.length);
      for (const [i, { j, values }] of part.entries())
        for (const [k, value] of values.entries()) data[(axes[j].first + k) * part.length + i] = value;
      const out = await graph.run({ ...inputs, parameters: { data, dims: [truth.length, part.length] } });
      for (const [i, { j, k, logSlope }] of part.entries())
        found[j][k] = {
          prior: orImpossible(out.logPrior.data[i] + logSlope),
          likelihood: orImpossible(out.logLikelihood.data[i]),
        };
    }
    return found;
  };
}

async function chooseSteps(probe: Probe, axes: readonly Axis[], runs: number): Promise<number[][]> {
  const shifts = axes.map(({ ladder }) => [0, ...ladder.flatMap((step) => [-step, step])]);
  const longest = axes.map((): number[] => []);
  for (const run of range(Math.min(runs, PILOT.runs)))
    for (const [j, [centre, ...others]] of (await probe(run, shifts)).entries()) {
      if (!centre || centre.likelihood === -Infinity) continue;
      const last = others.findLastIndex((logs) => logs && Math.abs(logs.likelihood - centre.likelihood) > PILOT.nats);
      const { ladder } = axes[j];
      longest[j].push(ladder[Math.min(ladder.length - 1, Math.floor(last / 2) + 1)]);
    }
  return longest.map((steps) => (steps.length > 0 ? [...new Set(computeQuantiles(steps, PILOT.quantiles))] : []));
}

/** Barker's chance of accepting a move between two log densities, of which the first is finite. */
const accept = (from: number, to: number): number => 1 / (1 + Math.exp(from - to));

/** Rounding differs along a batch, and would pass for a slope in a parameter that the likelihood does not depend on. */
const LEAST_SLOPE = 1e-3;
const dropRounding = (slope: number): number => (Math.abs(slope) < LEAST_SLOPE ? 0 : slope);

/** A run's terms of one view: their sum, the sum that an imbalance of size 1 would give, and the most that it could be. */
type Terms = { sum: number; scale: number; reach: number };

/** The truth, the two points of the score, and the `OFFSETS` of each step. */
function listShifts(steps: readonly number[], isInteger = false): number[] {
  const short = isInteger ? 1 : SCORE_STEP * (steps[steps.length >> 1] ?? 0);
  return [0, -short, short, ...steps.flatMap((step) => OFFSETS.map((offset) => offset * step))];
}

/** `logs` are at the `listShifts` of the steps. `offCentre` is the truth less the prior's median. */
function computeTerms(logs: readonly (Logs | undefined)[], steps: readonly number[], offCentre: number): Terms[] {
  const terms = VIEWS.map((): Terms => ({ sum: 0, scale: 0, reach: 0 }));
  const [centre, below, above, ...others] = logs as [Logs, ...(Logs | undefined)[]];
  if (below && above && Math.min(below.prior, above.prior) > -Infinity) {
    const score = dropRounding(
      accept(centre.likelihood, above.likelihood) - accept(centre.likelihood, below.likelihood),
    );
    // A normal variable's mean absolute value is 0.8 sds.
    const limits = { scale: Math.abs(score) / 0.8, reach: Math.abs(score) };
    terms[VIEWS.indexOf("ownShift")] = { sum: score, ...limits };
    terms[VIEWS.indexOf("ownSpread")] = { sum: score * Math.sign(offCentre), ...limits };
  }
  for (const [k, step] of steps.entries()) {
    const at = (offset: number): Logs | undefined => others[k * OFFSETS.length + OFFSETS.indexOf(offset)];
    for (const side of [-1, 1]) {
      const [behind, next, beyond] = [at(-side), at(side), at(2 * side)];
      if (!next) continue;
      const [ofPrior, ofLikelihood] = [accept(centre.prior, next.prior), accept(centre.likelihood, next.likelihood)];
      const add = (view: View, weight: number, g: number, scale: number): void => {
        const own = terms[VIEWS.indexOf(view)];
        own.sum += weight * ofLikelihood * g;
        own.scale += weight * scale;
        own.reach += (weight * Math.abs(g)) / 2;
      };
      // The likelihood's slope across the step. Taken from the points on either side, it also feels a hard edge.
      const hasSides = behind && beyond && next.likelihood > -Infinity;
      const slope = dropRounding(
        hasSides
          ? accept(next.likelihood, beyond.likelihood) - accept(centre.likelihood, behind.likelihood)
          : 2 * ofLikelihood - 1,
      );
      add("width", ofPrior, slope, (slope * slope) / 2);
      // For a step of δ sds, a shift of one sd adds δ / 4 to the chance of accepting, and the mean |slope| is 0.4 · δ.
      const perSd = Math.abs(slope) / 1.6;
      const outwards = Math.sign(Math.abs(offCentre + side * step) - Math.abs(offCentre));
      add("shift", ofPrior, side, perSd);
      add("spread", ofPrior, outwards, perSd);
    }
  }
  return terms;
}

function summariseTerms(terms: readonly Terms[], critical: number): Imbalance {
  let [sum, squares, scale, reach] = [0, 0, 0, 0];
  for (const each of terms) {
    sum += each.sum;
    squares += each.sum ** 2;
    scale += each.scale;
    reach = Math.max(reach, each.reach);
  }
  const error = Math.sqrt(squares + UNSEEN_RUNS * reach ** 2);
  return {
    size: sum / scale || 0,
    z: sum / error || 0,
    detectable: ((critical + POWER_Z) * error) / scale || Infinity,
  };
}

/** Gives nothing for a bundle with no likelihood. It takes as many runs as it needs from the `sources`, in order. */
export async function testBalance(
  engine: Engine,
  { manifest, files }: Bundle,
  sources: readonly Pairs[],
  reporter: Reporter,
): Promise<Balance | undefined> {
  if (!files[FILES.likelihood]) return undefined;
  const layout = new Layout(manifest.observation);
  const d = sources[0].theta.width;
  const affordable = RUNS.values / (layout.width * d * OFFSETS.length * PILOT.quantiles.length);
  const most = Math.min(RUNS.most, Math.max(RUNS.least, Math.floor(affordable)));
  const take = (part: "theta" | "x"): Rows =>
    sliceRows(joinRows(sources.map((pairs) => sliceRows(pairs[part], 0, most))), 0, most);
  const pairs = { theta: take("theta"), x: take("x") };
  const runs = pairs.x.count;
  const axes = listAxes(listQuantities(manifest).slice(0, d), pairs.theta);
  const quantities = axes.map(({ quantity }) => quantity);

  const impossible = { likelihood: 0, prior: 0 };
  const terms = axes.map((): Terms[][] => []);
  const graph = await engine.open(files[FILES.likelihood]);
  try {
    const probe = createProbe(graph, layout, axes, pairs);
    const steps = await chooseSteps(probe, axes, runs);
    const shifts = steps.map((own, j) => listShifts(own, quantities[j].integer));
    for (let run = 0; run < runs; run++) {
      const logs = await probe(run, shifts);
      const culprit = (["likelihood", "prior"] as const).find((part) => logs[0][0]?.[part] === -Infinity);
      if (culprit) impossible[culprit] += 1 / runs;
      else
        for (const [j, { values, median }] of axes.entries())
          terms[j].push(computeTerms(logs[j], steps[j], values[run] - median));
      reporter.progress?.("Testing the likelihood", run + 1, runs);
    }
  } finally {
    await graph.release();
  }
  const critical = -jStat.normal.inv(FALSE_ALARMS / (2 * 3 * d), 0, 1);
  const summarise = (j: number): [View, Imbalance][] =>
    VIEWS.map((view, k) => [
      view,
      summariseTerms(
        terms[j].map((run) => run[k]),
        critical,
      ),
    ]);
  const parameters = Object.fromEntries(quantities.map(({ name }, j) => [name, Object.fromEntries(summarise(j))]));
  return { runs, impossible, critical, parameters: parameters as Balance["parameters"] };
}
