import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Values } from "../../problem/variables.ts";
import { readColumns } from "./data.ts";
import { settlingPosterior, tonePosterior } from "./exact.ts";

export interface Case {
  /** The problem's file. */
  readonly file: string;
  readonly observation: Values;
  /** Exact posterior draws, by quantity. */
  reference(): Record<string, number[]>;
}

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const records = (values: readonly number[]): Values[] => values.map((y) => ({ y }));

function measured(name: string, observe: (data: Record<string, number[]>) => Values, file = `${name}.ts`): () => Case {
  return () => ({
    file: here(file),
    observation: observe(readColumns(name)),
    reference: () => readColumns(name, "reference.csv.gz"),
  });
}

const vectorOfY = ({ y }: Record<string, number[]>): Values => ({ y });

export const MEASURED: Record<string, () => Case> = {
  eckerle4: measured("eckerle4", vectorOfY),
  misra1a: measured("misra1a", vectorOfY),
  kidiq: measured("kidiq", vectorOfY),
  "lynx-hare": measured("lynx-hare", ({ hare, lynx }) => ({ hare, lynx })),
  reflectometry: measured("reflectometry", ({ R }) => ({ R }), "../../models/reflectometry/problem.ts"),
  "eight-schools": measured("eight-schools", vectorOfY),
  garch: measured("garch", ({ y }) => ({ returns: records(y) })),
  mixture: measured("mixture", ({ y }) => ({ points: records(y) })),
};

/** `folder` holds each one's problem and observation, as `<name>.ts` and `<name>.json`. */
export const SYNTHETIC: Record<string, (folder: string) => Case> = {
  tone(folder) {
    const { y } = JSON.parse(readFileSync(join(folder, "tone.json"), "utf8"));
    return { file: join(folder, "tone.ts"), observation: { y }, reference: () => tonePosterior(y) };
  },
  settling(folder) {
    const { y } = JSON.parse(readFileSync(join(folder, "settling.json"), "utf8")).path;
    return {
      file: join(folder, "settling.ts"),
      observation: { path: records(y) },
      reference: () => settlingPosterior(y),
    };
  },
};
