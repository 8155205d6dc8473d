/** The plots, as SVG that stretches to its box. Their colours come from the style sheet, so a theme needs no redraw. */
import type { Interval } from "../../runtime/answer/answer.ts";
import { svg } from "../dom.ts";
import { listBands, listTicks, type Span, toShare } from "./axis.ts";

/** A plot's own coordinates run from 0 to this, which makes whole numbers fine enough. */
const SIZE = 1000;
const BINS = 44;
/** Bounds the cost of redrawing a pair while a value is dragged. */
const MOST_DOTS = 1000;
/** One path is not darker where it crosses itself, so the dots are spread over a few. */
const LAYERS = 4;
/** A label within this share of an axis's end is aligned inwards, so that it stays beside the plot. */
const EDGE = 0.04;

function frame(...marks: SVGElement[]): { root: SVGSVGElement; label(x: Span, y?: Span): void } {
  const labels = svg("g", { class: "ticks" });
  const area = svg("svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" }, ...marks);
  const root = svg("svg", { class: "plot", role: "img" }, area, labels);
  let labelled = "";
  return {
    root,
    label(x, y) {
      if (labelled === `${x} ${y}`) return;
      labelled = `${x} ${y}`;
      const anchorAt = (share: number): string => (share < EDGE ? "start" : share > 1 - EDGE ? "end" : "middle");
      labels.replaceChildren(
        ...listTicks(x, y ? 3 : 4).map(({ share, label }) =>
          svg("text", { x: `${100 * share}%`, y: "100%", dy: 15, "text-anchor": anchorAt(share) }, label),
        ),
        ...(y ? listTicks(y, 3) : []).map(({ share, label }) =>
          svg("text", { x: -5, y: `${100 - 100 * share}%`, dy: share < EDGE ? 0 : 4, "text-anchor": "end" }, label),
        ),
      );
    },
  };
}

const at = (span: Span, value: number): number => Math.round(SIZE * Math.max(-1, Math.min(2, toShare(span, value))));
const locateBands = ({ span, interval, period }: Column): number[][] =>
  listBands(span, interval, period).map((ends) => ends.map((end) => at(span, end)));

export interface Column {
  readonly span: Span;
  readonly draws: Float32Array | undefined;
  readonly interval: Interval;
  readonly median: number;
  readonly isWhole: boolean;
  /** The length of an angle's circle. */
  readonly period: number | undefined;
}

export function marginalPlot(): { root: SVGSVGElement; draw(column: Column): void } {
  const [band, bars, middle] = ["band", "bars", "median"].map((name) => svg("path", { class: name }));
  const { root, label } = frame(band, bars, middle, svg("path", { class: "axis", d: `M0 ${SIZE}H${SIZE}` }));
  return {
    root,
    draw(column) {
      const { span, draws = new Float32Array(), median, isWhole } = column;
      // Whole numbers get bins of a whole width, or else some would hold more values than others.
      const width = isWhole ? Math.ceil((span[1] - span[0]) / BINS) : (span[1] - span[0]) / BINS;
      const start = isWhole ? Math.round(span[0]) - 0.5 : span[0];
      const counts = new Uint32Array(BINS + 1);
      for (const value of draws) counts[Math.floor((value - start) / width)]++;
      const top = 1.08 * Math.max(1, ...counts);
      const heights = Array.from(counts, (count) => Math.round(SIZE * (1 - count / top)));
      const steps = heights.map((height, k) => `V${height}H${at(span, start + (k + 1) * width)}`);
      bars.setAttribute("d", `M${at(span, start)} ${SIZE}${steps.join("")}V${SIZE}z`);
      const bands = locateBands(column).map(([left, right]) => `M${left} 0H${right}V${SIZE}H${left}z`);
      band.setAttribute("d", bands.join(""));
      middle.setAttribute("d", Number.isFinite(median) ? `M${at(span, median)} 0V${SIZE}` : "");
      label(span);
    },
  };
}

export function pairPlot(): { root: SVGSVGElement; draw(x: Column, y: Column): void } {
  const band = svg("path", { class: "band" });
  const layers = Array.from({ length: LAYERS }, () => svg("path", { class: "dots" }));
  const { root, label } = frame(band, ...layers, svg("path", { class: "axis", d: `M0 0V${SIZE}H${SIZE}` }));
  return {
    root,
    draw(x, y) {
      const [xs = [], ys = []] = [x.draws, y.draws];
      const paths = layers.map(() => "");
      for (let i = 0; i < Math.min(xs.length, MOST_DOTS); i++)
        if (Number.isFinite(xs[i] + ys[i])) paths[i % LAYERS] += `M${at(x.span, xs[i])} ${SIZE - at(y.span, ys[i])}h.1`;
      for (const [k, layer] of layers.entries()) layer.setAttribute("d", paths[k]);
      const boxes = locateBands(x).flatMap(([left, right]) =>
        locateBands(y).map(([bottom, top]) => `M${left} ${SIZE - top}H${right}V${SIZE - bottom}H${left}z`),
      );
      band.setAttribute("d", boxes.join(""));
      label(x.span, y.span);
    },
  };
}
