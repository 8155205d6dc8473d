/** Controls for a lane: a slider for each of a few values, or a chart whose points are dragged. */
import { tickStep, ticks } from "d3-array";
import { isLogarithmic, labelAxis } from "../../problem/axes.ts";
import { html, svg } from "../dom.ts";
import { listTicks, type Span, toShare } from "../element/axis.ts";
import type { Lane } from "./lanes.ts";

/** A lane with more values than this gets a chart. */
const MOST_SLIDERS = 6;
/** A chart's own coordinates run from 0 to this. */
const SIZE = 1000;
/** Room around the points, in the chart's own coordinates. */
const [SIDE, TOP] = [30, 90];
/** Steps of a slider within its margin, and presses of an arrow key across a chart's height. */
const STEPS = { slider: 100, key: 50 };
const TICKS = 5;

const toAcross = (share: number): number => SIDE + (SIZE - 2 * SIDE) * share;

/** The range goes well past the present values, so that one can be dragged to where the verdict changes. */
function chooseRange({ values, isWhole }: Lane): Record<"low" | "high" | "step", number> & { snap(x: number): number } {
  const known = values.filter(Number.isFinite);
  const [least, greatest] = [Math.min(...known, Infinity), Math.max(...known, -Infinity)];
  const size = known.length === 0 ? 0 : Math.max(Math.abs(least), Math.abs(greatest));
  const margin = (values.length > MOST_SLIDERS && greatest > least ? (greatest - least) / 2 : size) || 1;
  const isBinary = isWhole && least === 0 && greatest === 1;
  const step = isWhole ? 1 : tickStep(0, margin, STEPS.slider);
  const snap = (value: number): number => Number((step * Math.round(value / step)).toPrecision(12));
  const [from, to] = known.length === 0 ? [0, 0] : [least, greatest];
  const isPositive = from > 0 || (from === 0 && (to > 0 || isWhole));
  const low = snap(isPositive ? Math.max(0, from - margin) : from - margin);
  return { low, high: isBinary ? 1 : snap(to + margin), step, snap };
}

const withUnit = (name: string, unit: string | undefined): string => (unit ? `${name} (${unit})` : name);

function sliders(lane: Lane, changed: () => void): HTMLElement[] {
  const { low, high, step } = chooseRange(lane);
  return lane.values.map((value, i) => {
    const name = withUnit(lane.labelAt(i), lane.unit);
    const start = Number.isNaN(value) ? "" : value;
    const slider = html("input", { type: "range", min: low, max: high, step, value: start, "aria-label": name });
    const box = html("input", { type: "number", step: "any", value: start, "aria-label": `${name}, exact value` });
    const link = (own: HTMLInputElement, other: HTMLInputElement): void =>
      own.addEventListener("input", () => {
        other.value = own.value;
        lane.set(i, own.valueAsNumber);
        changed();
      });
    link(slider, box);
    link(box, slider);
    return html("div", { class: "slider" }, html("span", { class: "lane-name" }, name), slider, box);
  });
}

/** Ticks at powers of ten, for a span of logarithms. */
const listDecades = (span: Span): ReturnType<typeof listTicks> =>
  ticks(span[0], span[1], TICKS)
    .filter(Number.isInteger)
    .map((power) => ({
      share: toShare(span, power),
      label: Math.abs(power) > 3 ? `1e${power}` : String(Number(`1e${power}`)),
    }));

/** Each value's share of the way across a chart, and the axis to put under it. */
function layOut({ values, axis }: Lane): { shares: number[]; caption?: HTMLElement } {
  const isLog = axis !== undefined && isLogarithmic(axis);
  const points = (axis?.values ?? []).map((point) => (isLog ? Math.log10(point) : point));
  const span = [Math.min(...points), Math.max(...points)] as const;
  if (!axis || span[0] === span[1]) return { shares: values.map((_, i) => i / (values.length - 1)) };
  const labels = (isLog ? listDecades(span) : listTicks(span, TICKS)).map(({ share, label }) =>
    svg("text", { x: `${(100 * toAcross(share)) / SIZE}%`, y: 12 }, label),
  );
  return {
    shares: points.map((point) => toShare(span, point)),
    caption: html(
      "div",
      { class: "lane-axis hint" },
      svg("svg", { "aria-hidden": "true" }, ...labels),
      labelAxis(axis),
    ),
  };
}

function chart(lane: Lane, changed: () => void): HTMLElement {
  const { values } = lane;
  const { shares, caption } = layOut(lane);
  const { low, high, step, snap } = chooseRange(lane);
  const [line, dots, chosen] = ["line", "dots", "chosen"].map((name) => svg("path", { class: name }));
  dots.setAttribute("stroke-width", values.length > 60 ? "3.5" : "8");
  const root = svg(
    "svg",
    {
      class: "chart",
      tabindex: 0,
      role: "slider",
      "aria-orientation": "vertical",
      "aria-valuemin": low,
      "aria-valuemax": high,
      "aria-label": `${lane.name}. Left and right choose a value, and up and down change it.`,
    },
    svg("svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" }, line, dots, chosen),
    svg("text", { x: 5, y: 14 }, String(high)),
  );
  const readout = html("span", { class: "hint" }, "Drag a point");
  const pointAt = (i: number): string =>
    `${toAcross(shares[i])} ${SIZE - TOP - ((SIZE - 2 * TOP) * (values[i] - low)) / (high - low)}`;
  let index = -1;

  function draw(): void {
    const known = [...values.keys()].filter((i) => !Number.isNaN(values[i]));
    if (lane.isOrdered)
      line.setAttribute("d", known.map((i, k) => `${known[k - 1] === i - 1 ? "L" : "M"}${pointAt(i)}`).join(""));
    dots.setAttribute("d", known.map((i) => `M${pointAt(i)}h.1`).join(""));
    root.setAttribute("aria-valuenow", String(values[index] || low));
    if (index < 0) return;
    const isGap = Number.isNaN(values[index]);
    chosen.setAttribute("d", isGap ? "" : `M${pointAt(index)}h.1`);
    readout.textContent = `${lane.labelAt(index)} = ${isGap ? "a gap" : values[index]}`;
    root.setAttribute("aria-valuetext", readout.textContent);
  }
  function move(value: number): void {
    lane.set(index, snap(Math.max(low, Math.min(high, value))));
    draw();
    changed();
  }
  function locatePointer({ clientX, clientY }: PointerEvent): { across: number; value: number } {
    const box = root.getBoundingClientRect();
    const share = (offset: number, length: number, room: number): number =>
      ((SIZE * offset) / length - room) / (SIZE - 2 * room);
    return {
      across: share(clientX - box.left, box.width, SIDE),
      value: low + (high - low) * share(box.bottom - clientY, box.height, TOP),
    };
  }
  const choose = (wanted: number): void => {
    index = Math.max(0, Math.min(values.length - 1, wanted));
    draw();
  };

  root.addEventListener("pointerdown", (event) => {
    root.setPointerCapture(event.pointerId);
    const { across } = locatePointer(event);
    const distances = shares.map((share) => Math.abs(share - across));
    choose(distances.indexOf(Math.min(...distances)));
  });
  root.addEventListener("pointermove", (event) => {
    if (root.hasPointerCapture(event.pointerId)) move(locatePointer(event).value);
  });
  root.addEventListener("keydown", (event) => {
    const [sideways, upwards] =
      { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key] ?? [];
    if (sideways === undefined || upwards === undefined) return;
    event.preventDefault();
    choose(index + sideways);
    if (upwards !== 0) move((values[index] || 0) + upwards * Math.max(step, (high - low) / STEPS.key));
  });
  draw();
  const title = html("span", { class: "lane-name" }, withUnit(lane.name, lane.unit));
  return html("div", { class: "lane" }, html("div", { class: "lane-head" }, title, readout), root, caption);
}

export const createEditors = (lane: Lane, changed: () => void): HTMLElement[] =>
  lane.values.length > MOST_SLIDERS ? [chart(lane, changed)] : sliders(lane, changed);
