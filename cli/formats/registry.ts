import { arviz } from "./arviz.ts";
import { csv } from "./csv.ts";
import type { Format } from "./format.ts";
import { json } from "./json.ts";
import { npy } from "./npy.ts";
import { table } from "./table.ts";

export const FORMATS: Record<string, Format> = { json, table, csv, npy, arviz };
