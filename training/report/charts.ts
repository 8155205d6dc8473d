/** The report's charts, as SVG. No user's text goes into one; names stand in the captions, where the page escapes them. */
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import type { LevelCoverage } from "../check/coverage.ts";
import type { Band } from "../check/prior-predictive.ts";
import type { Stretch } from "../check/range-coverage.ts";
import type { Curve } from "../check/rank-calibration.ts";
import type { RecoveryPoint } from "../check/recovery.ts";
import { MAIN_LEVEL } from "../check/trials.ts";
import type { LocalView } from "../check/verdicts.ts";
import { range } from "../rows.ts";
import { quantilesOf, shareOf } from "../statistics.ts";

const BLUE = "#1f5fa8";
const ORANGE = "#c8500f";
const GREY = "#dfe3e8";
const GUIDE = { stroke: "#6b7480", strokeDasharray: "3,3" };

const { document } = parseHTML("<!doctype html><html><body></body></html>");

const short = (value: number): string => {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(6));
  return (size >= 1e5 || (size > 0 && size < 1e-3) ? rounded.toExponential() : String(rounded)).replace("-", "−");
};
const AS_PERCENT = { tickFormat: (share: number): string => `${short(100 * share)}%` };

function chart({ x, y, ...rest }: Plot.PlotOptions): string {
  const axis = {
    labelAnchor: "center",
    labelArrow: "none",
    ticks: 4,
    tickSize: 3,
    tickFormat: short,
    line: true,
  } as const;
  const size = { width: 260, height: 200, marginLeft: 52, marginBottom: 36, marginTop: 10, marginRight: 16 };
  return Plot.plot({ document, className: "chart", ...size, x: { ...axis, ...x }, y: { ...axis, ...y }, ...rest })
    .outerHTML;
}

/** Linear, unless the values are positive and most of them would be squeezed into a corner. */
function scaleFor(values: readonly number[]): { type: "log" | "linear"; domain: [number, number]; ticks?: number[] } {
  const [low, middle, high] = quantilesOf(values.filter(Number.isFinite), [0.005, 0.5, 0.995]);
  if (!(low > 0 && high > 12 * middle))
    return { type: "linear", domain: low < high ? [low, high] : [low - 1, low + 1] };
  const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  const stride = Math.ceil((last - first + 1) / 4);
  return {
    type: "log",
    domain: [low, high],
    ticks: range(4)
      .map((k) => 10 ** (first + k * stride))
      .filter((tick) => tick <= high),
  };
}

export function bandChart(bands: readonly Band[]): string {
  const at =
    (k: number) =>
    (band: Band): number =>
      band.quantiles[k];
  const observed = bands.filter((band) => Number.isFinite(band.observed));
  // A few elements are more likely separate readings than points along a curve.
  const spread = (from: number, to: number, opacity: number): Plot.Markish =>
    bands.length > 6
      ? Plot.areaY(bands, { x: "index", y1: at(from), y2: at(to), fill: BLUE, fillOpacity: opacity })
      : Plot.rect(bands, {
          x1: (band) => band.index - 0.3,
          x2: (band) => band.index + 0.3,
          y1: at(from),
          y2: at(to),
          fill: BLUE,
          fillOpacity: opacity,
        });
  return chart({
    width: bands.length > 6 ? 540 : 260,
    x: { label: "Element", ticks: bands.length > 6 ? 8 : bands.map(({ index }) => index) },
    y: { label: "Value" },
    marks: [
      spread(0, 4, 0.15),
      spread(1, 3, 0.3),
      bands.length > 6 ? Plot.line(bands, { x: "index", y: at(2), stroke: BLUE }) : null,
      Plot.dot(observed, { x: "index", y: "observed", fill: ORANGE, r: bands.length > 40 ? 1.6 : 2.8 }),
    ],
  });
}

export function valuesChart(usual: readonly number[], observed: readonly number[]): string {
  const [low, high] = scaleFor(usual).domain;
  const width = (high - low) / 29;
  const bins = range(30).map((k) => {
    const [from, to] = [low + (k - 0.5) * width, low + (k + 0.5) * width];
    return { from, to, share: shareOf(usual, (value) => value >= from && value < to) };
  });
  return chart({
    x: { label: "Value" },
    y: { label: "Share of values", ...AS_PERCENT },
    marks: [
      Plot.rectY(bins, { x1: "from", x2: "to", y: "share", fill: BLUE, fillOpacity: 0.45 }),
      Plot.dot([...new Set(observed)].slice(0, 500), {
        x: (value) => value,
        y: 0,
        fill: ORANGE,
        r: 2.8,
        fillOpacity: 0.8,
      }),
    ],
  });
}

export function rankChart(curve: readonly Curve[], band: number, reach: number): string {
  return chart({
    x: { label: "Rank of the truth", domain: [0, 1], ticks: [0, 0.5, 1] },
    y: { label: "Excess", domain: [-reach, reach], ...AS_PERCENT },
    marks: [
      Plot.rect([0], { x1: 0, x2: 1, y1: -band, y2: band, fill: GREY }),
      Plot.ruleY([0], GUIDE),
      Plot.line(curve, { x: "at", y: "value", stroke: BLUE }),
    ],
  });
}

export function expectedCoverageChart(curve: readonly Curve[], band: number): string {
  return chart({
    width: 340,
    height: 290,
    x: { label: "Level", domain: [0, 1], ...AS_PERCENT },
    y: { label: "Coverage", domain: [0, 1], ...AS_PERCENT },
    marks: [
      Plot.areaY(curve, {
        x: "at",
        y1: ({ at }) => Math.max(0, at - band),
        y2: ({ at }) => Math.min(1, at + band),
        fill: GREY,
      }),
      Plot.line(curve, { x: "at", y: "at", ...GUIDE, strokeWidth: 1 }),
      Plot.line(curve, { x: "at", y: "value", stroke: BLUE }),
    ],
  });
}

export function conformalChart(levels: readonly LevelCoverage[]): string {
  const excesses = levels.flatMap(({ level, covered }) =>
    Object.values(covered).map((share) => ({ level, excess: share - level })),
  );
  const regions = levels.flatMap(({ level, region }) =>
    region === undefined ? [] : [{ level, excess: region - level }],
  );
  return chart({
    width: 540,
    x: { label: "Level", ticks: levels.map(({ level }) => level), inset: 8, ...AS_PERCENT },
    y: { label: "Coverage less level", nice: true, ...AS_PERCENT },
    marks: [
      Plot.areaY(levels, {
        x: "level",
        y1: ({ error }) => -3 * error,
        y2: ({ error }) => 3 * error,
        fill: GREY,
        curve: "monotone-x",
      }),
      Plot.ruleY([0], GUIDE),
      Plot.dot(excesses, { x: "level", y: "excess", fill: BLUE, fillOpacity: 0.7 }),
      Plot.dot(regions, { x: "level", y: "excess", stroke: ORANGE, symbol: "diamond2", r: 4 }),
    ],
  });
}

export function recoveryChart(points: readonly RecoveryPoint[]): string {
  const scale = scaleFor(points.map(({ truth }) => truth));
  const inside = (value: number): number => Math.max(scale.domain[0], Math.min(scale.domain[1], value));
  const shown = points.filter(({ truth }) => truth === inside(truth));
  return chart({
    x: { label: "Truth", ...scale },
    y: { label: "Posterior median", ...scale },
    marks: [
      Plot.ruleX(shown, {
        x: "truth",
        y1: ({ low }) => inside(low),
        y2: ({ high }) => inside(high),
        stroke: BLUE,
        strokeOpacity: 0.15,
      }),
      Plot.dot(shown, { x: "truth", y: ({ median }) => inside(median), fill: BLUE, r: 1.5 }),
      Plot.line(scale.domain, { x: (value) => value, y: (value) => value, stroke: ORANGE, strokeWidth: 1 }),
    ],
  });
}

export function contractionChart(points: readonly RecoveryPoint[]): string {
  return chart({
    x: { label: "Contraction", domain: [-0.25, 1], ticks: [0, 0.5, 1], clamp: true, inset: 4 },
    y: { label: "Error, in posterior sds", domain: [-5, 5], clamp: true },
    marks: [
      Plot.rect([0], { x1: -0.25, x2: 1, y1: -2, y2: 2, fill: GREY }),
      Plot.dot(points, { x: "contraction", y: "z", fill: BLUE, fillOpacity: 0.6, r: 1.6 }),
    ],
  });
}

export function rangeChart(stretches: readonly Stretch[]): string {
  const noise = ({ count }: Stretch): number => 2 * Math.sqrt((MAIN_LEVEL * (1 - MAIN_LEVEL)) / count);
  const labelled = new Map(
    stretches
      .filter(({ start }) => [0.1, 0.4, 0.6, 0.9].some((share) => Math.abs(start - share) < 0.02))
      .map(({ start, from }) => [start, from]),
  );
  const ticks =
    labelled.size > 1 ? labelled : new Map(stretches.map(({ start, end, from }) => [(start + end) / 2, from]));
  return chart({
    x: {
      label: "Truth, spaced as the prior",
      domain: [0, 1],
      ticks: [...ticks.keys()],
      tickFormat: (at: number) => short(Number((ticks.get(at) ?? 0).toPrecision(2))),
    },
    y: {
      label: "Coverage",
      domain: [Math.min(0.5, ...stretches.map(({ covered }) => covered - 0.03)), 1],
      ...AS_PERCENT,
    },
    marks: [
      Plot.rect(stretches, {
        x1: "start",
        x2: "end",
        y1: (each) => MAIN_LEVEL - noise(each),
        y2: (each) => Math.min(1, MAIN_LEVEL + noise(each)),
        fill: GREY,
      }),
      Plot.ruleY([MAIN_LEVEL], GUIDE),
      Plot.ruleY(stretches, { x1: "start", x2: "end", y: "covered", stroke: BLUE, strokeWidth: 2.5 }),
    ],
  });
}

export function classifierChart({ curve }: LocalView): string {
  return chart({
    x: { label: "Probability of being a draw", ticks: [0.3, 0.5, 0.7] },
    y: { label: "Share of draws below", domain: [0, 1], ...AS_PERCENT },
    marks: [
      Plot.areaY(curve, { x: "at", y1: "low", y2: "high", fill: GREY }),
      Plot.ruleX([0.5], GUIDE),
      Plot.line(curve, { x: "at", y: "value", stroke: BLUE }),
    ],
  });
}

export function excessChart({ bins }: LocalView): string {
  return chart({
    x: { label: "Value" },
    y: { label: "Share of draws", ...AS_PERCENT },
    color: { type: "linear", domain: [0.35, 0.5, 0.65], range: [BLUE, "#eceef1", ORANGE], clamp: true },
    marks: [
      Plot.rectY(bins, { x1: "from", x2: "to", y: "share", fill: "probability", stroke: "#8a929c", strokeWidth: 0.5 }),
    ],
  });
}
