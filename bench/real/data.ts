import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

/** The problems load in threads of their own, so the folder of measurements reaches them through the environment. */
export const FOLDER_VARIABLE = "POSTERITY_BENCH_DATA";

/** A case's CSV file of numbers, by column. */
export function readColumns(name: string, file = "data.csv"): Record<string, number[]> {
  const bytes = readFileSync(join(process.env[FOLDER_VARIABLE] ?? "", name, file));
  const text = (file.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString();
  const [header, ...rows] = text
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  return Object.fromEntries(header.map((column, j) => [column, rows.map((row) => Number(row[j]))]));
}
