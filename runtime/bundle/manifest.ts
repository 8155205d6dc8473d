import * as v from "valibot";
import { describeError, isRecord } from "../../numerics/values.ts";
import { MODEL_NAME } from "../../problem/schema.ts";
import { BundleError } from "./errors.ts";
import { FILES, MANIFEST, VERSION } from "./names.ts";

/** The bundle format that this release writes, and the newest that it reads. */
export const FORMAT = 2;

type OptionalObject<Entries extends v.ObjectEntries> = v.OptionalSchema<v.ObjectSchema<Entries, undefined>, undefined>;
const optionalObject = <E extends v.ObjectEntries>(entries: E): OptionalObject<E> => v.optional(v.object(entries));

const count = v.pipe(v.number(), v.integer(), v.minValue(1));
const numbers = v.array(v.number());
const bound = v.nullable(v.number());
const named = { name: v.string(), unit: v.optional(v.string()) };
/** Present where graphs take and give (value − offset) / scale, with an entry for each element. */
const rescaling = optionalObject({ offset: numbers, scale: numbers, beyondFloat32: v.optional(v.boolean()) });
const plain = {
  ...named,
  length: v.optional(count),
  optional: v.optional(v.boolean()),
  given: v.optional(v.boolean()),
  axis: optionalObject({ ...named, values: numbers }),
  rescaling,
};
const records = optionalObject({
  kind: v.string(),
  fields: v.array(v.object(plain)),
  min: v.number(),
  max: count,
  time: v.optional(v.string()),
});
const parameter = v.object({
  ...named,
  length: v.optional(count),
  low: bound,
  high: bound,
  kind: v.optional(v.string()),
  integer: v.optional(v.boolean()),
  labels: v.optional(v.array(v.string())),
  prior: v.optional(v.string()),
  rescaling,
});
const statistics = v.array(v.object({ name: v.string(), field: v.string() }));
const standardiser = v.object({ centre: v.number(), scale: v.number() });

/** Where an emulator's noise is normal. A `censored` value is linear, but never below 0, and an image's counts are `poisson`. */
const EMULATOR_SCALES = ["linear", "censored", "log", "root", "poisson"] as const;
export type EmulatorScale = (typeof EMULATOR_SCALES)[number];

export const manifestSchema = v.object({
  format: v.picklist([1, FORMAT]),
  name: v.pipe(v.string(), v.regex(MODEL_NAME)),
  version: v.pipe(v.string(), v.regex(VERSION)),
  description: v.optional(v.string()),
  parameters: v.array(parameter),
  derived: v.array(
    v.object({
      ...named,
      length: v.optional(count),
      /** An angle has all three. */
      kind: v.optional(v.string()),
      low: v.optional(bound),
      high: v.optional(bound),
    }),
  ),
  observation: v.array(v.object({ ...plain, records })),
  estimator: v.object({
    name: v.string(),
    /** Standard normal numbers per draw. */
    noise: count,
    /** Network passes per draw. A transformer takes one for each token at each step. */
    passes: count,
    capabilities: v.object({
      density: v.boolean(),
      jointDraws: v.boolean(),
      gaps: v.boolean(),
      queries: v.optional(v.boolean()),
    }),
  }),
  /** Present where the bundle has an emulator of its simulator. */
  emulator: optionalObject({
    /** Some values are emulated given those before them. */
    serial: v.boolean(),
    /** How many values were fitted given their recorded draws of `random`, which takes their noise away. */
    recorded: v.number(),
    /** By field, a scale for each of a vector's elements, or one for them all. */
    scales: v.optional(v.record(v.string(), v.array(v.picklist(EMULATOR_SCALES)))),
  }),
  /** For a comparison, the prior probability of each problem. */
  comparison: v.optional(numbers),
  calibration: v.object({
    simulations: count,
    referencePoints: count,
    /** For each set and series, the least size of each group that is calibrated on its own. */
    sizeGroups: v.record(v.string(), numbers),
    typicality: v.object({ total: standardiser, peak: standardiser, fault: standardiser }),
    /** The summary statistics of the sets and series, which the checks take after the plain values. */
    moments: statistics,
    /** Present where some values are given. */
    given: optionalObject({
      /** What the typicality check judges, in place of the summary statistics. */
      statistics,
      /** Each given element's least and greatest simulated value, the margins past them that still pass, and the wide gaps between. */
      ranges: v.array(
        v.object({
          field: v.string(),
          elements: v.array(
            v.object({
              low: v.number(),
              high: v.number(),
              below: v.number(),
              above: v.number(),
              gaps: v.optional(v.array(numbers)),
            }),
          ),
        }),
      ),
    }),
    /** The fields that had only whole numbers in the simulations. */
    whole: v.array(v.string()),
    /** A tree as in the calibration file, how much too wide the posterior is in each leaf, and the limit on the emulator's gap. */
    information: optionalObject({ tree: numbers, widthRatios: numbers, gapLimit: v.optional(v.number()) }),
    /** For each source of predictive bands, the fields whose conformal scores end the calibration file. */
    predictive: optionalObject({ simulator: v.array(v.string()), emulator: v.array(v.string()) }),
  }),
  /** What the `correct` option offers. */
  corrections: v.object({
    importance: optionalObject({
      /** Draws may be moved, since no parameter's bounds depend on another's value. */
      moves: v.boolean(),
      /** The sets whose likelihood has a term for each record. */
      leaveOneOut: v.array(v.string()),
    }),
    repair: optionalObject({
      set: v.string(),
      /** Standard normal numbers per repaired draw. */
      noise: count,
      /** The largest share of its expected records that any contaminated training set lacked. */
      mostMissing: v.number(),
      /** The set has given values, so records are left out by their residuals, up to that share. It needs no graphs. */
      trims: v.optional(v.boolean()),
    }),
  }),
  /** How the finished model did on simulations that it had never seen. */
  test: optionalObject({
    simulations: count,
    passed: v.boolean(),
    findings: v.array(v.string()),
    verdicts: v.object({ pass: v.number(), warn: v.number(), fail: v.number() }),
    coverage: v.array(v.object({ level: v.number(), covered: v.record(v.string(), v.number()) })),
  }),
  provenance: v.object({
    posterity: v.string(),
    seed: v.number(),
    simulations: count,
    effort: v.string(),
    coveragePenalty: v.optional(v.number()),
    steps: v.number(),
    weights: v.number(),
    validationLoss: v.number(),
    /** A hash of the problem's files and of the options, by which `retrain` knows that nothing has changed. */
    recipe: v.optional(v.string()),
    /** Runs that failed are left out, so answers are conditional on a valid run. */
    failures: optionalObject({
      runs: count,
      failed: count,
      /** Boxes over the flat parameters, and the share of the runs in each that failed. */
      regions: v.optional(
        v.array(
          v.object({ share: v.number(), low: v.array(v.nullable(v.number())), high: v.array(v.nullable(v.number())) }),
        ),
      ),
    }),
    /** The key of the problem's files, by which a model folder knows that they have changed. */
    problem: v.optional(v.string()),
    /** Why the problem's likelihood is not in the bundle, where it failed its test. */
    likelihoodWithheld: v.optional(v.string()),
    cheapSimulations: v.optional(v.array(count)),
    /** The version whose weights this one started from. */
    warmStart: v.optional(v.string()),
    /** What a warm start needs: the network's shape, and a hash of each weight among the graphs' constants. */
    network: optionalObject({
      style: v.picklist(["flexible", "regularised", "lean"]),
      architecture: v.object({
        width: count,
        blocks: count,
        outputGain: v.number(),
        rawGain: v.number(),
        capacity: v.picklist(["lean", "normal", "large"]),
      }),
      /** The network strides over long series, and has an overview of those and of long vectors. Not in format 1. */
      overview: v.optional(v.boolean()),
      tensors: v.string(),
    }),
    /** The steps of Fisher scoring in the encoder, and the nats per held-out run that they gained. */
    scoring: optionalObject({ steps: v.number(), gain: v.number() }),
    /** By quantity, as shares of its prior variance: the out-of-bag error, and its rise without each summary. */
    forest: optionalObject({ outOfBag: numbers, importance: v.record(v.string(), numbers) }),
    table: optionalObject({
      rows: count,
      sha256: v.string(),
      /** A hash of its numbers, which survives saving it again. */
      content: v.optional(v.string()),
      /** How many different parameter points it has, and whether they form a grid. */
      points: v.optional(count),
      grid: v.optional(v.boolean()),
    }),
  }),
  files: v.record(v.picklist(Object.values(FILES)), v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/))),
});

export type Manifest = v.InferOutput<typeof manifestSchema>;

export async function sha256(bytes: Uint8Array): Promise<string> {
  if (!crypto.subtle)
    throw new Error("A bundle is verified by its hashes, which a browser allows only on https or localhost.");
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes as BufferSource));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function sortKeys(_: string, value: unknown): unknown {
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** A hash of the manifest, which holds the hash of every other file. Layout and key order play no part. */
export async function hashManifest(manifest: object): Promise<string> {
  const canonical = JSON.stringify({ ...manifest, version: undefined }, sortKeys);
  return (await sha256(new TextEncoder().encode(canonical))).slice(0, 16);
}

export async function parseManifest(bytes: Uint8Array, location: string): Promise<Manifest> {
  const refuse = (why: string): BundleError => new BundleError(MANIFEST, `${MANIFEST} in ${location} ${why}`);
  let json: { format?: unknown };
  try {
    json = JSON.parse(new TextDecoder().decode(bytes));
  } catch (error) {
    throw refuse(`is not valid JSON: ${describeError(error)}`);
  }
  if (typeof json?.format === "number" && json.format > FORMAT) {
    throw refuse(`has format ${json.format}, which is newer than this release reads (${FORMAT}). Upgrade posterity.`);
  }
  const parsed = v.safeParse(manifestSchema, json);
  if (!parsed.success) {
    const [issue] = parsed.issues;
    throw refuse(`is corrupt at "${v.getDotPath(issue) ?? "the top level"}": ${issue.message}.`);
  }
  if ((await hashManifest(json)) !== parsed.output.version) {
    throw refuse("does not match its own version, so it was edited or damaged. Restore the bundle, or train again.");
  }
  return parsed.output;
}
