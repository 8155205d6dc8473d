/** An image's chart in a report: a few simulated ones side by side, after the user's own if there is one. */

import { getRow, range } from "../../numerics/rows.ts";
import { computeMean, largest } from "../../numerics/statistics.ts";
import { BLUE, ORANGE } from "../chart-style.ts";
import type { FieldKind } from "./kind.ts";

const PANELS = 4;
/** A larger image is binned down to this side, since each cell is an element of the page. */
const MOST_CELLS = 32;
/** In pixels of the page. A panel's height follows the image's shape, within these bounds. */
const SIZE = { width: 540, panel: 115, least: 30, most: 230, margins: 46 };

export const drawImages: FieldKind["draw"] = (plot, { findPositions, length: width }, x, observed) => {
  const rows = [...(observed ? [observed] : []), ...range(Math.min(PANELS, x.count)).map((i) => getRow(x, i))];
  const names = rows.map((row, i) => (row === observed ? "Yours" : `Run ${observed ? i : i + 1}`)).slice(0, PANELS);
  const positions = findPositions(rows[0]);
  const height = positions.length / width;
  const [down, across] = [height, width].map((side) => {
    const step = Math.ceil(side / MOST_CELLS);
    return range(Math.ceil(side / step)).map((k) => range(Math.min(step, side - k * step)).map((j) => k * step + j));
  });
  const cells = names.flatMap((panel, k) =>
    down.flatMap((ys) =>
      across.map((xs) => {
        const value = computeMean(ys.flatMap((i) => xs.map((j) => rows[k][positions[i * width + j]])));
        const [x1, y1] = [xs[0] + 0.5, ys[0] + 0.5];
        return { panel, value, x1, x2: x1 + xs.length, y1, y2: y1 + ys.length };
      }),
    ),
  );
  // One scale for all shows a wrong gain, and its square root keeps faint images visible beside a bright one.
  const low = -largest(cells.map(({ value }) => -value));
  const span = largest(cells.map(({ value }) => value)) - low || 1;
  return {
    width: SIZE.width,
    height: SIZE.margins + Math.max(SIZE.least, Math.min(SIZE.most, (SIZE.panel * height) / width)),
    marginTop: 22,
    x: { label: "Column", ticks: [...new Set([1, width])] },
    y: { label: "Row", ticks: [...new Set([1, height])], reverse: true },
    fx: { label: null, domain: names, axis: "top" },
    opacity: { type: "identity" },
    marks: [
      plot.rect(cells, {
        ...{ x1: "x1", x2: "x2", y1: "y1", y2: "y2", fx: "panel", inset: 0, shapeRendering: "crispEdges" },
        fill: ({ panel }) => (panel === "Yours" ? ORANGE : BLUE),
        fillOpacity: ({ value }) => Number(Math.sqrt((value - low) / span).toFixed(2)),
      }),
    ],
  };
};
