/** What the prior and the simulator produce, and where a real observation lies among that. */
import { brief } from "../../runtime/checks/finding.ts";
import type { Findings } from "../../runtime/checks/validity.ts";
import { listNames } from "../../runtime/errors.ts";
import { placesOf } from "../../runtime/observation.ts";
import { channelsOf } from "../calibrate/faults.ts";
import { columnOf, type Rows, range } from "../rows.ts";
import type { Layout } from "../simulate/layout.ts";
import { quantilesOf } from "../statistics.ts";
import type { Section } from "./section.ts";

export interface Band {
  readonly index: number;
  /** At 2.5%, 25%, 50%, 75% and 97.5%. */
  readonly quantiles: number[];
  readonly observed: number | undefined;
}

/** A vector is shown element by element, and anything else as the distribution of its values. */
export type FieldView = { readonly field: string } & (
  | { readonly bands: Band[] }
  | { readonly usual: readonly number[]; readonly observed: number[] }
);

export type PriorSection = Section<Record<string, { low: number; median: number; high: number }>, FieldView[]>;

export interface Sample {
  readonly row: Float32Array;
  readonly typicality: Findings["typicality"];
}

export function checkPriorPredictive(layout: Layout, x: Rows, sample: Sample | undefined): PriorSection {
  const channels = channelsOf(layout, x);
  const places = placesOf(layout.fields);
  const plot = channels.map(({ field, isPlain, usual, positionsIn }, k): FieldView => {
    const { start, length } = places[k];
    if (!isPlain || length === 1)
      return { field, usual, observed: sample ? positionsIn(sample.row).map((at) => sample.row[at]) : [] };
    const bands = range(length).map((j) => ({
      index: j + 1,
      quantiles: quantilesOf(
        columnOf(x, start + j).filter((value) => !Number.isNaN(value)),
        [0.025, 0.25, 0.5, 0.75, 0.975],
      ),
      observed: sample?.row[start + j],
    }));
    return { field, bands };
  });
  const figures = Object.fromEntries(
    channels.map(({ field, usual }) => [field, { low: usual[25], median: usual[500], high: usual[975] }]),
  );
  const spans = Object.entries(figures).map(
    ([field, { low, high }]) => `${field} from ${brief(low)} to ${brief(high)}`,
  );
  const constant = channels.filter(({ usual }) => usual[0] === usual[1000]).map(({ field }) => field);
  const isOdd = sample !== undefined && sample.typicality.verdict !== "pass";
  const sentences = [
    `The middle 95% of simulated values put ${listNames(spans, 4)}. Judge whether your instrument could give all of that, and nothing else.`,
    ...(constant.length > 0 ? [`These never vary, and so say nothing: ${listNames(constant)}.`] : []),
    ...(sample
      ? [
          sample.typicality.reason ??
            `Your observation is one that the simulator could have produced (p = ${brief(sample.typicality.figures.pValue)}).`,
        ]
      : []),
  ];
  return { status: isOdd ? "warn" : "pass", reading: sentences.join(" "), figures, plot };
}
