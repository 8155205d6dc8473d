/** What the checks need where a model has given values: their trained range, and a draw to take residuals at. */

import { range } from "../../numerics/rows.ts";
import { listNames } from "../../numerics/values.ts";
import { locateFields } from "../../problem/observation.ts";
import { restoreValue } from "../../problem/rescaling.ts";
import { PROBES } from "../answer/reference-draws.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Blocks } from "../engines/engine.ts";
import type { Opinion } from "./finding.ts";

/**
 * The probe nearest to the probes' mean, in sds. The mean itself can lie far off a thin, curved posterior, where the
 * model fits badly.
 */
export function pickCentralProbe(probes: Float32Array, moments: Float32Array): Float32Array {
  const d = probes.length / PROBES;
  const distances = range(PROBES).map((k) =>
    range(d).reduce((sum, j) => sum + (((probes[j * PROBES + k] - moments[j]) / moments[d + j]) ** 2 || 0), 0),
  );
  const nearest = distances.indexOf(Math.min(...distances));
  return Float32Array.from(range(d), (j) => probes[j * PROBES + nearest]);
}

/** About the largest of n standard normal residuals. Less this, the largest has nearly one law for every n. */
export const expectLargest = (count: number): number => Math.sqrt(2 * Math.log(count + 1));

/** Past the simulated extreme, a value passes within one margin and fails beyond this many. */
const FAILING_MARGINS = 10;
/** Inside a gap, a value passes within this share of its width from either end, and otherwise warns. */
const GAP_MARGIN = 0.05;
const DIGITS = 4;

/** Objects to given values outside the range that `design` drew, where the networks can only extrapolate. */
export function judgeRanges({ observation, calibration, provenance }: Manifest, inputs: Blocks): Opinion {
  const variables = observation.flatMap((field) => (field.records ? [] : field));
  variables.push(...observation.flatMap(({ records }) => records?.fields ?? []));
  let worst = 0;
  const sentences = locateFields(observation).flatMap(({ field, input, start, length }, f) => {
    const trained = calibration.given?.ranges.find((each) => each.field === field);
    if (!trained) return [];
    const { data, dims } = inputs[input];
    let found = { excess: 1, value: 0, element: -1, gap: undefined as number[] | undefined };
    for (let at = 0; at < data.length; at += dims[dims.length - 1]) {
      // Records follow a 1, and padding a 0.
      if (dims.length > 2 && data[at] === 0) continue;
      for (let element = 0; element < length; element++) {
        const value = data[at + start + element];
        const { low, high, below, above, gaps } = trained.elements[element];
        const gap = gaps?.find(([from, to]) => Math.min(value - from, to - value) > GAP_MARGIN * (to - from));
        const excess = gap ? FAILING_MARGINS : Math.max((low - value) / below, (value - high) / above);
        if (excess > found.excess) found = { excess, value, element, gap };
      }
    }
    if (found.element < 0) return [];
    worst = Math.max(worst, found.excess);
    const { low, high } = trained.elements[found.element];
    const ends = found.gap ?? [low, high];
    const [value, from, to] = [found.value, ...ends].map((x) => restoreValue([variables[f]], found.element, x, DIGITS));
    const name = length > 1 ? `${field}_${found.element + 1}` : field;
    return found.gap
      ? `${name} is ${value}, but the model was trained on nothing between ${from} and ${to}`
      : `${name} reaches ${value}, but the model was trained from ${from} to ${to}`;
  });
  if (sentences.length === 0) return { verdict: "pass" };
  const remedy = provenance.table ? "retrain on a table that covers them" : `widen the problem's "design" and retrain`;
  return {
    verdict: worst > FAILING_MARGINS ? "fail" : "warn",
    reason: `Given values lie outside the trained range: ${listNames(sentences, 4)}. Check the units; if they are right, ${remedy}.`,
  };
}
