/** What the prior and the simulator produce, and where a real observation lies among that. */

import type * as Plot from "@observablehq/plot";
import type { Rows } from "../../../numerics/rows.ts";
import { brief, listNames } from "../../../numerics/values.ts";
import type { Layout } from "../../../problem/layout.ts";
import type { Findings } from "../../../runtime/checks/validity.ts";
import { listChannels } from "../../fields/channels.ts";
import type { Section } from "./section.ts";

export interface FieldView {
  readonly field: string;
  draw(plot: typeof Plot): Plot.PlotOptions;
}

export type PriorSection = Section<Record<string, { low: number; median: number; high: number }>, FieldView[]>;

export interface Sample {
  readonly row: Float32Array;
  readonly typicality: Findings["typicality"];
}

export function checkPriorPredictive(layout: Layout, x: Rows, sample: Sample | undefined): PriorSection {
  const channels = listChannels(layout, x);
  const plot: FieldView[] = channels.map((channel) => ({
    field: channel.field,
    draw: (library) => channel.kind.draw(library, channel, x, sample?.row),
  }));
  // `quantiles` holds the quantiles at every thousandth.
  const figures = Object.fromEntries(
    channels.map(({ field, quantiles }) => [
      field,
      { low: quantiles[25], median: quantiles[500], high: quantiles[975] },
    ]),
  );
  const spans = Object.entries(figures).map(
    ([field, { low, high }]) => `${field} from ${brief(low)} to ${brief(high)}`,
  );
  const constant = channels.filter(({ quantiles }) => quantiles[0] === quantiles[1000]).map(({ field }) => field);
  const isOdd = sample !== undefined && sample.typicality.verdict !== "pass";
  const sentences = [
    `The middle 95% of simulated values put ${listNames(spans, 4)}. Judge whether your instrument could give all of that, and nothing else.`,
  ];
  if (constant.length > 0) sentences.push(`These never vary, and so say nothing: ${listNames(constant)}.`);
  if (sample) {
    const { reason, figures } = sample.typicality;
    sentences.push(
      reason ?? `Your observation is one that the simulator could have produced (p = ${brief(figures.pValue)}).`,
    );
  }
  return { status: isOdd ? "warn" : "pass", reading: sentences.join(" "), figures, plot };
}
