import { range } from "../../numerics/rows.ts";
import { computeShare } from "../../numerics/statistics.ts";
import { AS_PERCENT, BLUE, chooseScale, ORANGE } from "../chart-style.ts";
import { FAULTS } from "./faults.ts";
import type { FieldKind } from "./kind.ts";

const BINS = 30;
/** More dots than this would hide the histogram. */
const MOST_DOTS = 500;

export const scalar: FieldKind = {
  faults: FAULTS,
  draw(plot, { quantiles, findPositions }, _, row) {
    const [low, high] = chooseScale(quantiles).domain;
    const width = (high - low) / (BINS - 1);
    const bins = range(BINS).map((k) => {
      const [from, to] = [low + (k - 0.5) * width, low + (k + 0.5) * width];
      return { from, to, share: computeShare(quantiles, (value) => value >= from && value < to) };
    });
    const observed = [...new Set(row && findPositions(row).map((at) => row[at]))].slice(0, MOST_DOTS);
    return {
      x: { label: "Value" },
      y: { label: "Share of values", ...AS_PERCENT },
      marks: [
        plot.rectY(bins, { x1: "from", x2: "to", y: "share", fill: BLUE, fillOpacity: 0.45 }),
        plot.dot(observed, { x: (value) => value, y: 0, fill: ORANGE, r: 2.8, fillOpacity: 0.8 }),
      ],
    };
  },
};
