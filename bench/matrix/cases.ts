import { resolve } from "node:path";
import type { Problem } from "posterity/training";
import { MEASURED } from "../real/cases.ts";
import { FOLDER_VARIABLE } from "../real/data.ts";
import { TASKS } from "../tasks.ts";

/** Where the real cases' data are, and the benchmark's. */
export type Folders = Readonly<Record<"data" | "benchmark", string>>;

/** Each case's problem or its file, as `train` takes it. A real case's file reads its data from the environment. */
export const CASES: Record<string, (folders: Folders) => Problem | string> = Object.fromEntries(
  Object.keys({ ...MEASURED, ...TASKS }).map((name) => [
    name,
    ({ data, benchmark }: Folders) => {
      process.env[FOLDER_VARIABLE] = resolve(data);
      return name in MEASURED ? MEASURED[name]().file : TASKS[name](benchmark);
    },
  ]),
);
