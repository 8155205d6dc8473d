import { listCommands } from "../../problem/command.ts";
import { InputError } from "../../problem/errors.ts";
import type { CorrectionName } from "../answer/answer.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Opinion } from "../checks/finding.ts";
import { type NextStep, suggestStep } from "../checks/next-steps.ts";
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
}

type MethodName = Exclude<CorrectionName, "auto">;

const METHODS: Record<MethodName, Method> = {
  exact: {
    isOffered: offersExact,
    open: openExact,
    needs:
      "an estimator with a density, and either its problem at hand, as in loadModel(source, { problem }), or a logLikelihood in its bundle",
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
  },
};

/** How this model could reach the exact tier, if at all. `hasGraph` is whether its bundle holds a sound likelihood. */
function findExactStep(parts: ModelParts, hasGraph: boolean): NextStep | undefined {
  const { manifest, posterior, problem, logLikelihood } = parts;
  if (!posterior.logProb) return undefined;
  if (hasGraph || (problem && logLikelihood)) return "exact";
  if (manifest.comparison) return undefined;
  if (problem) return listCommands(problem.simulate).length > 0 ? undefined : "replay";
  if (manifest.provenance.table) return undefined;
  // The record of a problem lists the files that its commands name.
  return manifest.provenance.problem?.includes('"words"') ? "supply" : "load";
}

const blamesRecords = ({ typicality, ranges }: Findings): boolean =>
  ranges.verdict === "pass" && typicality.figures.fields.some((field) => field.includes("."));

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
  const exact = findExactStep(parts, opened.has("importance"));
  return {
    find(asked) {
      const name = asked === "auto" ? "exact" : asked;
      const corrector = opened.get(name);
      if (corrector) return corrector.correct;
      const fault = METHODS[name].findFault?.(parts.manifest);
      const why = fault ? `failed its test. ${fault}` : `needs ${METHODS[name].needs}.`;
      throw new InputError("correct", `"${parts.manifest.name}" cannot "correct" by ${asked}, which ${why}`);
    },
    suggest: (findings) => [
      ...(exact && blamesNetwork(findings) ? [suggestStep(exact)] : []),
      ...(opened.has("repair") && blamesRecords(findings) ? [suggestStep("repair")] : []),
    ],
    release: () => releaseAll(opened.values()),
  };
}
