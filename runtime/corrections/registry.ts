import { InputError } from "../../problem/errors.ts";
import type { CorrectionName } from "../answer/answer.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Opinion } from "../checks/finding.ts";
import type { Findings } from "../checks/validity.ts";
import { releaseAll } from "../engines/engine.ts";
import type { Corrector, ModelParts } from "./correction.ts";
import { blamesNetwork, offersExact, openExact } from "./exact/exact.ts";
import { openImportance } from "./importance.ts";
import { openRepair } from "./repair.ts";
import { openTrimming } from "./trim.ts";
import { findLikelihoodFault } from "./withheld.ts";

interface Method {
  isOffered(parts: ModelParts): boolean;
  open(parts: ModelParts): Promise<Corrector>;
  /** What a model must have for it. */
  readonly needs: string;
  /** Why this model must not offer it, though its problem has what it needs. */
  findFault?(manifest: Manifest): string | undefined;
  /** Whether it may mend what the checks found, and what it would then do. */
  helps?(findings: Findings): boolean;
  readonly offer?: string;
}

type MethodName = Exclude<CorrectionName, "auto">;

const METHODS: Record<MethodName, Method> = {
  exact: {
    isOffered: offersExact,
    open: openExact,
    needs:
      "an estimator with a density, and either its problem at hand, as in loadModel(source, { problem }), or a logLikelihood in its bundle",
    helps: blamesNetwork,
    offer: "to correct the answer with the likelihood",
  },
  importance: {
    isOffered: ({ manifest }) => manifest.corrections.importance !== undefined,
    open: openImportance,
    needs: "a problem with a logLikelihood, and an estimator with a density",
    findFault: findLikelihoodFault,
  },
  repair: {
    isOffered: ({ manifest }) => manifest.corrections.repair !== undefined,
    open: async (parts) => (parts.manifest.corrections.repair?.trims ? openTrimming(parts) : openRepair(parts)),
    needs: "an observation with one set of 10 records or more, and no other set or series",
    helps: ({ typicality, ranges }) =>
      ranges.verdict === "pass" && typicality.figures.fields.some((field) => field.includes(".")),
    offer: "in case only some of the records are bad",
  },
};

export interface Corrections {
  /** Refuses a correction that the model does not offer. */
  find(name: CorrectionName): Corrector["correct"];
  /** The corrections that are worth trying next, as reasons that leave the verdict alone. */
  suggest(findings: Findings): Opinion[];
  release(): Promise<void>;
}

export async function openCorrections(parts: ModelParts): Promise<Corrections> {
  const opened = new Map<MethodName, Corrector>();
  for (const name of Object.keys(METHODS) as MethodName[])
    if (METHODS[name].isOffered(parts) && !METHODS[name].findFault?.(parts.manifest))
      opened.set(name, await METHODS[name].open(parts));
  return {
    find(asked) {
      const name = asked === "auto" ? "exact" : asked;
      const corrector = opened.get(name);
      if (corrector) return corrector.correct;
      const fault = METHODS[name].findFault?.(parts.manifest);
      const why = fault ? `failed its test. ${fault}` : `needs ${METHODS[name].needs}.`;
      throw new InputError("correct", `"${parts.manifest.name}" cannot "correct" by ${asked}, which ${why}`);
    },
    suggest: (findings) =>
      [...opened.keys()]
        .filter((name) => METHODS[name].helps?.(findings))
        .map((name) => ({ verdict: "pass", reason: `Ask again with correct: "${name}", ${METHODS[name].offer}.` })),
    release: () => releaseAll(opened.values()),
  };
}
