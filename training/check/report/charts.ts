/** The report's charts, as SVG. No user's text goes into one; names stand in the captions, where the page escapes them. */

import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { AS_PERCENT, BLUE, chooseScale, formatNumber, ORANGE } from "../../chart-style.ts";
import type { ExpectedCoverageSection, LevelCoverage } from "../sections/coverage.ts";
import type { FieldView } from "../sections/prior-predictive.ts";
import type { Stretch } from "../sections/range-coverage.ts";
import type { Curve } from "../sections/rank-calibration.ts";
import type { RecoveryPoint } from "../sections/recovery.ts";
import { standardError } from "../sections/section.ts";
import type { LocalView } from "../sections/verdicts.ts";
import { MAIN_LEVEL } from "../trials.ts";

const GREY = "#dfe3e8";
const GUIDE = { stroke: "#6b7480", strokeDasharray: "3,3" };
const SIZE = { width: 260, height: 200, marginLeft: 52, marginBottom: 36, marginTop: 10, marginRight: 16 };
const TICKS = { ticks: 4, tickSize: 3, tickFormat: formatNumber };
const AXIS = { labelAnchor: "center", labelArrow: "none", ...TICKS, line: true } as const;

const { document } = parseHTML("<!doctype html><html><body></body></html>");

function chart({ x, y, ...rest }: Plot.PlotOptions): string {
  const axes = { x: { ...AXIS, ...x }, y: { ...AXIS, ...y } };
  return Plot.plot({ document, className: "chart", ...SIZE, ...axes, ...rest }).outerHTML;
}

export const fieldChart = ({ draw }: FieldView): string => chart(draw(Plot));

export function rankChart(curve: readonly Curve[], band: number, limit: number): string {
  return chart({
    x: { label: "Rank of the truth", domain: [0, 1], ticks: [0, 0.5, 1] },
    y: { label: "Excess", domain: [-limit, limit], ...AS_PERCENT },
    marks: [
      Plot.rect([0], { x1: 0, x2: 1, y1: -band, y2: band, fill: GREY }),
      Plot.ruleY([0], GUIDE),
      Plot.line(curve, { x: "at", y: "value", stroke: BLUE }),
    ],
  });
}

export function expectedCoverageChart({ plot: curve, figures: { band } }: ExpectedCoverageSection): string {
  const region = curve.map(({ at }) => ({ at, low: Math.max(0, at - band), high: Math.min(1, at + band) }));
  return chart({
    width: 340,
    height: 290,
    x: { label: "Level", domain: [0, 1], ...AS_PERCENT },
    y: { label: "Coverage", domain: [0, 1], ...AS_PERCENT },
    marks: [
      Plot.areaY(region, { x: "at", y1: "low", y2: "high", fill: GREY }),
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
  const band = levels.map(({ level, error }) => ({ level, low: -3 * error, high: 3 * error }));
  return chart({
    width: 540,
    x: { label: "Level", ticks: levels.map(({ level }) => level), inset: 8, ...AS_PERCENT },
    y: { label: "Coverage less level", nice: true, ...AS_PERCENT },
    marks: [
      Plot.areaY(band, { x: "level", y1: "low", y2: "high", fill: GREY, curve: "monotone-x" }),
      Plot.ruleY([0], GUIDE),
      Plot.dot(excesses, { x: "level", y: "excess", fill: BLUE, fillOpacity: 0.7 }),
      Plot.dot(regions, { x: "level", y: "excess", stroke: ORANGE, symbol: "diamond2", r: 4 }),
    ],
  });
}

export function recoveryChart(points: readonly RecoveryPoint[]): string {
  const scale = chooseScale(points.map(({ truth }) => truth));
  const clamp = (value: number): number => Math.max(scale.domain[0], Math.min(scale.domain[1], value));
  const visible = points.filter(({ truth }) => truth === clamp(truth));
  const ranges = visible.map(({ truth, low, high }) => ({ truth, low: clamp(low), high: clamp(high) }));
  return chart({
    x: { label: "Truth", ...scale },
    y: { label: "Posterior median", ...scale },
    marks: [
      Plot.ruleX(ranges, { x: "truth", y1: "low", y2: "high", stroke: BLUE, strokeOpacity: 0.15 }),
      Plot.dot(visible, { x: "truth", y: ({ median }) => clamp(median), fill: BLUE, r: 1.5 }),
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
  const band = stretches.map(({ start, end, count }) => {
    const margin = 2 * standardError(MAIN_LEVEL, count);
    return { start, end, low: MAIN_LEVEL - margin, high: Math.min(1, MAIN_LEVEL + margin) };
  });
  const lowest = Math.min(0.5, ...stretches.map(({ covered }) => covered - 0.03));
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
      tickFormat: (at: number) => formatNumber(Number((ticks.get(at) ?? 0).toPrecision(2))),
    },
    y: { label: "Coverage", domain: [lowest, 1], ...AS_PERCENT },
    marks: [
      Plot.rect(band, { x1: "start", x2: "end", y1: "low", y2: "high", fill: GREY }),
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
