import type { Markish } from "@observablehq/plot";
import { getColumn, range } from "../../numerics/rows.ts";
import { computeQuantiles } from "../../numerics/statistics.ts";
import { isLogarithmic, labelAxis } from "../../problem/axes.ts";
import { BLUE, ORANGE } from "../chart-style.ts";
import { FAULTS } from "./faults.ts";
import type { FieldKind } from "./kind.ts";
import { spectrumFeatures } from "./overview.ts";
import { scalar } from "./scalar.ts";

/** A shorter vector is learned well enough from its values alone. */
const LONG = 128;
/** So few elements are more likely separate readings than points along a curve. */
const FEW = 6;
/** Half the width of the bar that each of those gets, which leaves a space between two. */
const HALF_BAR = 0.3;

export const vector: FieldKind = {
  faults: FAULTS,
  overview: (length) => (length < LONG ? undefined : spectrumFeatures),
  draw(plot, channel, x, row) {
    const { start, length, axis } = channel;
    if (length === 1) return scalar.draw(plot, channel, x, row);
    const bands = range(length).map((j) => {
      const known = getColumn(x, start + j).filter((value) => !Number.isNaN(value));
      const [least, low, median, high, greatest] = computeQuantiles(known, [0.025, 0.25, 0.5, 0.75, 0.975]);
      return { at: axis?.values[j] ?? j + 1, least, low, median, high, greatest, observed: row?.[start + j] };
    });
    bands.sort((a, b) => a.at - b.at);
    const bars = bands.map((band) => ({ ...band, left: band.at - HALF_BAR, right: band.at + HALF_BAR }));
    const isCurve = length > FEW || axis !== undefined;
    const shade = (y1: string, y2: string, fillOpacity: number): Markish =>
      isCurve
        ? plot.areaY(bands, { x: "at", y1, y2, fill: BLUE, fillOpacity })
        : plot.rect(bars, { x1: "left", x2: "right", y1, y2, fill: BLUE, fillOpacity });
    const observed = bands.filter((band) => Number.isFinite(band.observed));
    return {
      width: isCurve ? 540 : 260,
      x: {
        type: axis && isLogarithmic(axis) ? "log" : "linear",
        label: axis ? labelAxis(axis) : "Element",
        ticks: isCurve ? 8 : bands.map(({ at }) => at),
      },
      y: { label: "Value" },
      marks: [
        shade("least", "greatest", 0.15),
        shade("low", "high", 0.3),
        isCurve ? plot.line(bands, { x: "at", y: "median", stroke: BLUE }) : null,
        plot.dot(observed, { x: "at", y: "observed", fill: ORANGE, r: length > 40 ? 1.6 : 2.8 }),
      ],
    };
  },
};
