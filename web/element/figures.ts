/** The figures of one model. They are built once, and each answer only updates them. */
import { findCircle } from "../../problem/priors/blocks.ts";
import { flatNames } from "../../problem/variables.ts";
import type { Answer } from "../../runtime/answer/answer.ts";
import { listDeclaredQuantities, type Quantity } from "../../runtime/answer/quantities.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { formatEstimate, formatLevel, listNames } from "../../runtime/text.ts";
import { html, setText } from "../dom.ts";
import { chooseSpan, recentreAngle } from "./axis.ts";
import { type Column, marginalPlot, pairPlot } from "./plots.ts";

export interface Figures {
  readonly nodes: readonly Node[];
  update(answer: Answer): void;
}

type Figure = Pick<Figures, "update"> & { readonly node: Node };

/** Caps that keep a large model's page readable. Five quantities already make ten pairs. */
const MOST_MARGINALS = 24;
const MOST_PAIRED = 5;

const createTitle = ({ name, unit }: Quantity): HTMLElement =>
  html("span", { class: "name" }, name, unit && html("span", { class: "unit" }, ` ${unit}`));
const minus = (text: string): string => text.replace(/^-/, "−");

function marginal(quantity: Quantity, columns: Map<string, Column>): Figure {
  const { name } = quantity;
  const [value, range] = [html("span", { class: "value" }), html("span", { class: "range" })];
  const plot = marginalPlot();
  const circle = findCircle(quantity);
  const period = circle && circle.high - circle.low;
  const node = html(
    "figure",
    { part: "marginal" },
    html("figcaption", {}, createTitle(quantity), value, range),
    plot.root,
  );
  return {
    node,
    update({ samples, summary, intervals }) {
      // An exact answer from an old bundle may lack its derived quantities.
      const isThere = Object.hasOwn(summary, name);
      node.style.display = isThere ? "" : "none";
      if (!isThere) return void columns.delete(name);
      const [interval, { median, sd }] = [intervals[name], summary[name]];
      const { quantity: bounded, draws } = recentreAngle(quantity, samples?.[name], interval, median);
      const span = chooseSpan(bounded, draws, interval, columns.get(name)?.span);
      const column = { span, draws, interval, median, period, isWhole: quantity.integer === true };
      columns.set(name, column);
      plot.draw(column);
      const [middle, lower, upper] = [median, interval.lower, interval.upper].map((each) =>
        minus(formatEstimate(each, sd)),
      );
      setText(value, middle);
      setText(range, `${formatLevel(interval.level)}${interval.kind ? ` ${interval.kind}` : ""}: ${lower} to ${upper}`);
      plot.root.setAttribute("aria-label", `Histogram of ${name}, with median ${middle}`);
    },
  };
}

function category(quantity: Quantity, labels: readonly string[]): Figure {
  const range = html("span", { class: "range" });
  const rows = labels.map((label) => ({
    label,
    bar: html("progress", { max: 1, "aria-label": label }),
    share: html("span"),
  }));
  const cells = rows.flatMap(({ label, bar, share }) => [html("span", {}, label), bar, share]);
  const list = html("div", { class: "shares" }, ...cells);
  return {
    node: html("figure", { part: "marginal" }, html("figcaption", {}, createTitle(quantity), range), list),
    update({ categories = {} }) {
      const { probabilities, level, set } = categories[quantity.name];
      setText(range, `${formatLevel(level)} set: ${set.join(", ")}`);
      for (const { label, bar, share } of rows) {
        bar.value = probabilities[label];
        setText(share, `${Math.round(100 * probabilities[label])}%`);
      }
    },
  };
}

function pair(x: Quantity, y: Quantity, columns: Map<string, Column>): Figure {
  const plot = pairPlot();
  plot.root.setAttribute("aria-label", `Draws of ${y.name} against ${x.name}`);
  const [upright, across] = [html("span", { class: "upright" }, y.name), html("span", { class: "across" }, x.name)];
  const node = html("figure", { part: "pair" }, upright, plot.root, across);
  return {
    node,
    update() {
      const [first, second] = [columns.get(x.name), columns.get(y.name)];
      node.style.display = first && second ? "" : "none";
      if (first && second) plot.draw(first, second);
    },
  };
}

/** `wanted` names the quantities to draw. Without it, all are drawn, and the parameters are paired. */
export function createFigures(manifest: Manifest, wanted: readonly string[] | undefined, hasPairs: boolean): Figures {
  const all = listDeclaredQuantities(manifest);
  const chosen = wanted?.map((name) => {
    const quantity = all.find((each) => each.name === name);
    if (!quantity)
      throw new Error(`The model has no quantity "${name}". It has ${listNames(all.map((each) => each.name))}.`);
    return quantity;
  });
  const drawn = chosen ?? all.slice(0, MOST_MARGINALS);
  const { jointDraws } = manifest.estimator.capabilities;
  const isDerived = (name: string): boolean => flatNames(manifest.derived).includes(name);
  const pairable = drawn.filter(
    ({ name, labels }) => hasPairs && jointDraws && !labels && (chosen || !isDerived(name)),
  );
  const paired = pairable.slice(0, MOST_PAIRED);
  const columns = new Map<string, Column>();
  const marginals = drawn.map((quantity) =>
    quantity.labels ? category(quantity, quantity.labels) : marginal(quantity, columns),
  );
  const pairs = paired.flatMap((x, i) => paired.slice(i + 1).map((y) => pair(x, y, columns)));
  const notes = [
    !chosen && all.length > drawn.length && `The first ${drawn.length} of ${all.length} quantities are drawn.`,
    !jointDraws && "This model gives marginals only.",
    pairable.length > paired.length && `Pairs are drawn for the first ${MOST_PAIRED} only.`,
  ].filter(Boolean);
  const pairsNode = html("div", { class: "pairs", part: "pairs" }, ...pairs.map(({ node }) => node));
  return {
    nodes: [
      html("div", { class: "marginals", part: "marginals" }, ...marginals.map(({ node }) => node)),
      pairsNode,
      ...notes.map((note) => html("p", { class: "note" }, note)),
    ],
    update(answer) {
      pairsNode.hidden = pairs.length === 0 || !answer.samples;
      for (const figure of [...marginals, ...pairs]) figure.update(answer);
    },
  };
}
