/** What the prior and the simulator produce, and where a real observation lies among that. */

import type * as Plot from "@observablehq/plot";
import type { Rows } from "../../../numerics/rows.ts";
import { brief, listNames } from "../../../numerics/values.ts";
import type { Layout } from "../../../problem/layout.ts";
import { restoreValue } from "../../../problem/rescaling.ts";
import type { Findings } from "../../../runtime/checks/validity.ts";
import { listChannels } from "../../fields/channels.ts";
import { readRescalings } from "../../problem/rescalings.ts";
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
  const rescalings = readRescalings({ parameters: [], observation: layout.fields }).observation;
  const tabulate = (digits: number): PriorSection["figures"] =>
    Object.fromEntries(
      channels.map(({ field, quantiles, length }) => {
        // Elements that are rescaled apart give the widest span of any.
        const restore = (k: number): number[] =>
          Array.from({ length }, (_, j) =>
            restoreValue([{ length, rescaling: rescalings[field] }], j, quantiles[k], digits),
          );
        const [low, median, high] = Object.hasOwn(rescalings, field)
          ? [25, 500, 975].map(restore)
          : [25, 500, 975].map((k) => [Number(quantiles[k].toPrecision(digits))]);
        return [field, { low: Math.min(...low), median: median[median.length >> 1], high: Math.max(...high) }];
      }),
    );
  const figures = tabulate(17);
  const spans = Object.entries(tabulate(2)).map(([field, { low, high }]) => `${field} from ${low} to ${high}`);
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
