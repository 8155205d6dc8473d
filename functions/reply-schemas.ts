/** The replies of `runtime/http/wire.ts` as schemas, for the OpenAPI document. */
import * as v from "valibot";
import { manifestSchema } from "../runtime/bundle/manifest.ts";

const figure = v.nullable(v.number());
const names = v.array(v.string());
const byName = <T extends v.GenericSchema>(item: T) => v.record(v.string(), item);
const kind = v.optional(v.literal("credible"));
const model = v.object({ name: v.string(), version: v.string() });
const region = v.object({ level: v.number(), minLogProb: figure });
const corrected = { applied: v.boolean(), guarantee: v.string() };
const labels = v.optional(byName(v.unknown()));
const step = v.picklist(["importance", "laplace", "chains"]);
const fieldValues = v.pipe(v.unknown(), v.description("A figure or null for each value, shaped as the field is."));

export const problem = v.object({
  type: v.string(),
  title: v.string(),
  status: v.number(),
  detail: v.string(),
  field: v.optional(v.string()),
});

export const answer = v.object({
  model,
  seed: v.number(),
  samples: v.optional(byName(v.array(figure))),
  summary: byName(v.object({ mean: figure, sd: figure, median: figure })),
  intervals: byName(v.object({ level: v.number(), lower: figure, upper: figure, kind })),
  categories: v.optional(
    byName(v.object({ labels: names, probabilities: byName(v.number()), level: v.number(), set: names, kind })),
  ),
  region: v.optional(region),
  mode: v.optional(byName(v.union([figure, v.string()]))),
  predictive: v.optional(
    byName(
      v.object({
        level: v.number(),
        median: fieldValues,
        lower: fieldValues,
        upper: fieldValues,
        residual: fieldValues,
      }),
    ),
  ),
  predictiveMethod: v.optional(
    v.object({
      source: v.picklist(["simulator", "emulator"]),
      conformal: v.boolean(),
      oneStepAhead: v.boolean(),
      runs: v.number(),
      guarantee: v.string(),
    }),
  ),
  validity: v.object({
    verdict: v.picklist(["pass", "warn", "fail"]),
    checks: v.object({
      typicality: v.object({ pValue: v.number(), fields: names }),
      local: v.object({
        statistic: figure,
        pValue: figure,
        errors: v.array(v.object({ parameters: names, direction: v.string() })),
      }),
      information: v.object({ widthRatio: v.nullable(v.number()) }),
    }),
    reasons: names,
  }),
  correction: v.optional(
    v.variant("method", [
      v.object({
        method: v.picklist(["exact", "auto"]),
        ...corrected,
        step: v.nullable(step),
        steps: v.array(
          v.object({
            method: step,
            good: v.boolean(),
            effectiveSampleSize: figure,
            kHat: v.optional(figure),
            rHat: v.optional(figure),
            missedMode: v.optional(v.boolean()),
          }),
        ),
        likelihood: v.nullable(v.picklist(["replayed", "declared", "supplied"])),
        runs: v.number(),
        logEvidence: figure,
      }),
      v.object({
        method: v.literal("importance"),
        ...corrected,
        kHat: figure,
        kHatLimit: v.number(),
        proposals: v.number(),
        effectiveSampleSize: v.number(),
        logEvidence: figure,
        moves: names,
        leaveOneOut: v.optional(byName(v.array(v.object({ logPredictive: figure, influence: figure, kHat: figure })))),
      }),
      v.object({ method: v.literal("repair"), ...corrected, pValue: v.number(), contamination: figure }),
    ]),
  ),
  prior: v.optional(
    v.object({
      kHat: figure,
      kHatLimit: v.number(),
      proposals: v.number(),
      effectiveSampleSize: v.number(),
      guarantee: v.string(),
    }),
  ),
  query: v.optional(v.object({ conformal: names, guarantee: v.string(), method: v.string(), probability: v.number() })),
  comparison: v.optional(
    v.object({ probabilities: byName(figure), bayesFactors: byName(byName(figure)), limit: v.number() }),
  ),
  marginalsOnly: v.optional(v.boolean()),
  labels,
  notes: v.optional(names),
});

export const batch = v.object({
  model,
  results: v.array(
    v.variant("status", [
      v.object({ row: v.number(), labels, status: v.literal(200), answer }),
      v.object({ row: v.number(), labels, status: v.literal(422), error: problem }),
    ]),
  ),
  notes: v.optional(names),
});

export const density = v.object({
  model,
  logProb: v.array(figure),
  inRegion: v.array(v.boolean()),
  region,
  validity: answer.entries.validity,
});

export const status = v.object({
  name: v.string(),
  serving: v.nullable(v.string()),
  error: v.optional(v.object({ version: v.nullable(v.string()), detail: v.string() })),
});

export const models = v.object({ models: v.array(status) });

export const description = v.object({
  ...manifestSchema.entries,
  files: byName(v.string()),
  limits: byName(v.number()),
  versions: names,
  status,
  example: byName(v.unknown()),
});

export const health = v.object({ live: v.boolean(), ready: v.optional(v.boolean()) });
