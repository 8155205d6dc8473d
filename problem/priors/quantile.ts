/**
 * A prior that is given by its quantile function Q. A graph cannot call Q, so its density is a table: the cell from Q(a)
 * to Q(b) holds the mass b − a, and within it the log density is linear.
 */

import type { Tensor } from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import { GOLDEN_STEP } from "../../numerics/special.ts";
import * as check from "../arguments.ts";
import { isWithin, only } from "../likelihood/log-density.ts";
import { tf } from "../likelihood/tensorflow.ts";
import { inferIntegerSupport } from "./joint.ts";
import type { Prior } from "./prior.ts";

type Quantile = (share: number) => number;

interface Knot {
  readonly share: number;
  readonly value: number;
}

/** Where a quantile function is tried when it is declared. No share is round, so whole values are no accident. */
const PROBES = range(16).map((k) => (k + GOLDEN_STEP) / (16 + GOLDEN_STEP / Math.PI));
/** The first knots are evenly spaced in the logit of the share, and leave out 1e-9 of the mass at each end. */
const GRID = { cells: 200, logit: 20.7 };
/** A cell with `leastMass` is split while its halves' log densities differ by `nats`, which isolates a step or a gap. */
const SPLIT = { nats: 0.05, leastMass: 2e-4 };
/** A cell narrower than this share of its values joins the next, as float32 could not tell its ends apart. */
const LEAST_WIDTH = 1e-6;
/** So much mass in so narrow a cell is a point mass, which has no density. */
const POINT_MASS = 1e-3;

const measureDensity = (from: Knot, to: Knot): number => Math.log((to.share - from.share) / (to.value - from.value));

/** Gives nothing where there is a point mass. */
function placeKnots(quantile: Quantile): Knot[] | undefined {
  const at = (share: number): Knot => ({ share, value: quantile(share) });
  function split(from: Knot, to: Knot): Knot[] {
    if (to.share - from.share < SPLIT.leastMass) return [to];
    const middle = at((from.share + to.share) / 2);
    const isSmooth = Math.abs(measureDensity(from, middle) - measureDensity(middle, to)) < SPLIT.nats;
    return isSmooth ? [to] : [...split(from, middle), ...split(middle, to)];
  }
  const grid = range(GRID.cells + 1)
    .map((k) => at(1 / (1 + Math.exp(GRID.logit * (1 - (2 * k) / GRID.cells)))))
    .filter(({ value }) => Number.isFinite(Math.fround(value)));
  const knots = grid.slice(0, 1);
  for (const knot of grid.slice(1).flatMap((to, k) => split(grid[k], to))) {
    const last = knots[knots.length - 1];
    if (Math.fround(knot.value - last.value) > LEAST_WIDTH * Math.abs(last.value)) knots.push(knot);
    else if (knot.share - last.share > POINT_MASS) return undefined;
  }
  return knots.length > 1 ? knots : undefined;
}

function tabulateDensity(quantile: Quantile): Prior["logProb"] {
  const knots = placeKnots(quantile);
  if (!knots) return undefined;
  const cells = knots.slice(1).map((to, k) => {
    const [start, width] = [knots[k].value, to.value - knots[k].value];
    return { start, width, middle: start + width / 2, level: measureDensity(knots[k], to) };
  });
  // The gentler of the slopes towards its neighbours, so that a step in the density tilts neither side of it.
  const rises = cells.map(({ middle, level, width }, k) => {
    const [a = 0, b = 0] = [cells[k - 1], cells[k + 1]].map(
      (other) => other && (width * (other.level - level)) / (other.middle - middle),
    );
    return a * b > 0 ? Math.sign(a) * Math.min(Math.abs(a), Math.abs(b), 1) : 0;
  });
  const [starts, widths, levels] = (["start", "width", "level"] as const).map((key) => cells.map((cell) => cell[key]));
  return (x) => {
    const flat = x.reshape([-1]);
    const passed = tf.cast(flat.expandDims(1).greaterEqual(tf.tensor(starts.slice(1))), "float32").sum(1);
    const lookUp = (column: number[]): Tensor => tf.gather(tf.tensor(column), tf.cast(passed, "int32"));
    const position = flat.sub(lookUp(starts)).div(lookUp(widths)).sub(0.5);
    const logs = position.mul(lookUp(rises)).add(lookUp(levels));
    // The last knot may have joined its neighbour, so the table's ends get that much room.
    const [from, to] = [knots[0].value, knots[knots.length - 1].value];
    const isInside = isWithin(flat, from, to + LEAST_WIDTH * Math.abs(to));
    return only(isInside, logs).reshape(x.shape);
  };
}

/** Any distribution of one number, from its quantile function on (0, 1). Whole values make an integer parameter. */
export function fromQuantile(quantile: Quantile, bounds: check.Limits = {}): Prior<number> {
  const { low = -Infinity, high = Infinity } = bounds ?? {};
  const values = PROBES.map((share) => check.evaluateQuantile(quantile, share, { low, high }));
  const rises = values.every((value, k) => k === 0 || value >= values[k - 1]) && values[0] < values[values.length - 1];
  if (!rises) throw new RangeError("fromQuantile: quantile must rise with its argument, from 0 to 1.");
  const quartiles = [0.25, 0.5, 0.75].map((share) => Number(quantile(share).toPrecision(6)));
  let density: { logProb: Prior["logProb"] } | undefined;
  return {
    kind: "prior",
    label: `fromQuantile, with quartiles ${quartiles.join(", ")}`,
    support: inferIntegerSupport({ low, high }, values),
    sample: (random) => random.fromQuantile(quantile, { low, high }),
    // Only on demand, since a dependent prior is declared afresh for every draw.
    get logProb() {
      density ??= { logProb: tabulateDensity(quantile) };
      return density.logProb;
    },
    rescale({ offset: [offset], scale: [scale] }) {
      const move = (value: number): number => (value - offset) / scale;
      return fromQuantile((share) => move(quantile(share)), { low: move(low), high: move(high) });
    },
  };
}
