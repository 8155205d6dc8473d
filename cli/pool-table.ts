/** A pooled answer for a terminal. */

import Table from "cli-table3";
import type { PoolAnswer } from "../runtime/pool/contract.ts";
import { formatEstimate, formatLevel } from "../runtime/text.ts";

type Figures = Pick<PoolAnswer, "summary" | "intervals">;

import { printable } from "./formats/table.ts";

const listRows = ({ summary, intervals }: Figures): string[][] =>
  Object.entries(summary).map(([name, { mean, sd, median }]) => [
    name,
    ...[mean, sd, median].map((value) => formatEstimate(value, sd)),
    [intervals[name].lower, intervals[name].upper].map((end) => formatEstimate(end, sd)).join(" to "),
  ]);

function drawTable(labels: readonly string[], level: number, rows: readonly string[][]): string {
  const figures = ["mean", "sd", "median", `${formatLevel(level)} credible interval`];
  const table = new Table({
    head: [...labels, ...figures],
    colAligns: [...labels.map(() => "left" as const), ...figures.map(() => "right" as const)],
    style: { head: [], border: [], compact: true },
  });
  for (const row of rows) table.push(row.map(printable));
  return table.toString();
}

export function describePool(answer: PoolAnswer): string {
  const { individuals, pooling, validity } = answer;
  const [{ level }] = Object.values(answer.intervals);
  const own = individuals.flatMap((individual, i) => {
    const ids = Object.values(individual.labels).map((id) => (typeof id === "string" ? id : JSON.stringify(id)));
    return listRows(individual).map((row) => [[i + 1, ...ids].join(", "), individual.validity.verdict, ...row]);
  });
  const notes = [
    ...Object.entries(pooling.scales).map(
      ([name, scale]) => `The population of ${name} is normal on the ${scale} scale.`,
    ),
    `k̂ ${pooling.kHat?.toFixed(2) ?? "none"} (limit ${pooling.kHatLimit}), ${Math.round(pooling.effectiveSampleSize)} effective draws of ${pooling.proposals}.`,
    pooling.guarantee,
    `Verdict: ${validity.verdict}`,
    ...validity.reasons,
  ];
  return [
    ...(own.length > 0 ? ["Each observation, given them all", drawTable(["row", "verdict", ""], level, own), ""] : []),
    `Pooled from ${individuals.length} observations`,
    drawTable([""], level, listRows(answer)),
    ...notes.map(printable),
  ].join("\n");
}
