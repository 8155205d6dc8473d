import { series } from "./series.ts";
import { set } from "./set.ts";
import type { RecordsShape, SummaryNetwork } from "./summary.ts";

export const SUMMARIES: Record<RecordsShape["kind"], SummaryNetwork> = { set, series };
