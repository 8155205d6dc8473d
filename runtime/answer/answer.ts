import type { Values } from "../../problem/variables.ts";

export interface InferOptions {
  /** How many posterior draws to return. Default 1,000; with 0, `samples` is left out. */
  readonly draws?: number | undefined;
  /** The coverage of the intervals, strictly between 0 and 1. Default 0.9. */
  readonly level?: number | undefined;
  /** Fixes the draws. Without it a seed is chosen at random, and the answer reports it. */
  readonly seed?: number | undefined;
  /**
   * `exact` corrects the answer against the problem's likelihood, and `auto` does so where the network is in doubt.
   * `importance` only weights the network's draws, and `repair` sets a contaminated set's outliers aside.
   */
  readonly correct?: CorrectionName | undefined;
  /** The most runs of the simulator that this answer may make. Default 300,000. */
  readonly runs?: number | undefined;
  /** Adds the most probable parameters. */
  readonly mode?: boolean | undefined;
  /** Adds each observed value's predictive median and band, at `level`, and its standardised residual. */
  readonly predictive?: boolean | undefined;
  /** Other priors for some parameters, by which the draws are reweighted. */
  readonly prior?: NewPrior | undefined;
  /** Asks a simformer for every value that is neither observed nor fixed. `{}` thus adds predictions of the gaps. */
  readonly query?: Query | undefined;
}

/** By parameter, a family and its arguments, as in `{ rate: { normal: [0.8, 0.05] } }`. */
export type NewPrior = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

/** How the reweighting to a new prior went. A figure that is infinite is `null`. */
export interface PriorAccount {
  kHat: number | null;
  kHatLimit: number;
  proposals: number;
  effectiveSampleSize: number;
  /** What this answer promises, in words. */
  guarantee: string;
}

/**
 * A figure for each of a field's values: a number for a scalar, a list for a vector, rows for an image, and records
 * without their given values for a set or a series. It is `null` where there is none, as for the residual in a gap.
 */
export type FieldValues = number | null | FieldValues[] | { [field: string]: FieldValues };

/** What a replicate of the experiment would give for one field, in the user's units. */
export interface Predictive {
  level: number;
  median: FieldValues;
  lower: FieldValues;
  upper: FieldValues;
  /** How far each observed value lies above its median, in predictive standard deviations. */
  residual: FieldValues;
}

/** How the predictive bands were made. */
export interface PredictiveMethod {
  source: "simulator" | "emulator";
  /** The bands were calibrated on fresh replicates. Otherwise they are the posterior predictive's own quantiles. */
  conformal: boolean;
  /** Some values are predicted from the observed ones before them, and not from the parameters alone. */
  oneStepAhead: boolean;
  /** Runs of the simulator, which are 0 for the emulator. */
  runs: number;
  /** What the bands promise, in words. */
  guarantee: string;
}

export interface Query {
  /** Parameters to hold at these values. */
  readonly fix?: Values | undefined;
  /** By flat name, intervals that parameters or missing values are known to lie in. */
  readonly within?: Readonly<Record<string, Readonly<Partial<Record<"low" | "high", number | null>>>>> | undefined;
}

export interface QueryAccount {
  /** The quantities whose intervals are conformal, and the same in words. */
  conformal: string[];
  guarantee: string;
  /** How the constraints were met. Guidance is approximate. */
  method: "direct" | "rejection" | "guidance";
  /** The probability of the constraints, given all else. */
  probability: number;
}

export interface Comparison {
  probabilities: Record<string, number>;
  /** `bayesFactors[a][b]` is the evidence for a over b. One that equals `limit`, or its inverse, is at least that strong. */
  bayesFactors: Record<string, Record<string, number>>;
  limit: number;
}

export const CORRECTIONS = ["exact", "auto", "importance", "repair"] as const;
export type CorrectionName = (typeof CORRECTIONS)[number];

export interface Summary {
  mean: number;
  sd: number;
  median: number;
}

/** An unbounded end is `null`. An angle's runs upwards from `lower`, so where it wraps, one end lies beyond its bounds. */
export interface Interval {
  level: number;
  lower: number | null;
  upper: number | null;
  /** Present only where the interval is not conformal, and so has no coverage guarantee. Only `refine` gives "confidence". */
  kind?: "credible" | "confidence";
}

/** The joint conformal region: all parameters whose `logProb` is `minLogProb` or more. With `null`, the whole support. */
export interface Region {
  level: number;
  minLogProb: number | null;
}

/** A categorical parameter. Its samples are indices into `labels`, and `set` is its conformal set at `level`. */
export interface Category {
  labels: string[];
  probabilities: Record<string, number>;
  level: number;
  set: string[];
  kind?: "credible";
}

export type Verdict = "pass" | "warn" | "fail";

/** How the network's draws differ from the right ones. An error of the joint posterior lists no parameters. */
export interface LocalError {
  parameters: string[];
  direction: `too ${"low" | "high" | "narrow" | "wide" | "concentrated" | "diffuse" | "positively correlated" | "negatively correlated"}`;
}

export interface Validity {
  verdict: Verdict;
  checks: {
    /** Could the simulator have produced this observation? If not, `fields` are those at fault. */
    typicality: { pValue: number; fields: string[] };
    /** Is the network right at this observation? */
    local: { statistic: number; pValue: number; errors: LocalError[] };
    /** Roughly how many times as sharp a posterior the data allow: 1 if none, and `null` where the bundle cannot tell. */
    information: { widthRatio: number | null };
  };
  reasons: string[];
}

/** One record of a set, judged by the posterior from all the others. */
export interface LeftOut {
  /** The log of its predictive density. */
  logPredictive: number | null;
  /** How far leaving it out moves a posterior mean, in standard deviations, for the parameter that moves most. */
  influence: number | null;
  /** Above the correction's `kHatLimit`, the other two figures are unreliable. */
  kHat: number | null;
}

interface Corrected {
  /** If not, the answer is the plain one. */
  applied: boolean;
  /** What this answer promises, in words. */
  guarantee: string;
}

/** A figure that is infinite or undefined is `null`. */
export interface ImportanceCorrection extends Corrected {
  method: "importance";
  /** The Pareto shape of the largest weights. */
  kHat: number | null;
  kHatLimit: number;
  proposals: number;
  effectiveSampleSize: number;
  /** The log of p(observation), if the likelihood keeps its constants. It is `null` unless `applied`. */
  logEvidence: number | null;
  /** The moves that brought `kHat` down, in order. */
  moves: string[];
  /** For each set, its records in order. */
  leaveOneOut?: Record<string, LeftOut[]>;
}

export interface RepairCorrection extends Corrected {
  method: "repair";
  /** The contamination alarm's conformal p-value. It sounds at 0.05 or less. */
  pValue: number;
  /** Roughly the share of the records that the simulator does not explain. It is 0 without an alarm. */
  contamination: number;
}

/** One step of the exact tier, and its diagnostic. A figure that is infinite is `null`. */
export interface ExactStep {
  method: "importance" | "laplace" | "chains";
  good: boolean;
  effectiveSampleSize: number;
  kHat?: number | null;
  rHat?: number | null;
  /** The weights were sound, but a search found a mode that the network has no draws in. */
  missedMode?: true;
}

export interface ExactCorrection extends Corrected {
  method: "exact" | "auto";
  /** The step that the answer came from, and all that were tried. */
  step: ExactStep["method"] | null;
  steps: ExactStep[];
  likelihood: "replayed" | "declared" | "supplied" | null;
  /** Runs of the simulator, or evaluations of a likelihood that is not replayed. */
  runs: number;
  /** The log of p(observation). Chains give none. */
  logEvidence: number | null;
}

export type Correction = ExactCorrection | ImportanceCorrection | RepairCorrection;

/** Each record is keyed by flat name: the parameters in declared order, then the derived quantities. */
export interface Answer<Samples = Float32Array> {
  model: { name: string; version: string };
  seed: number;
  samples?: Record<string, Samples>;
  summary: Record<string, Summary>;
  intervals: Record<string, Interval>;
  /** Categorical parameters are here, in place of `summary` and `intervals`. Absent where the model has none. */
  categories?: Record<string, Category>;
  /** Absent where the model has no density, and in a corrected answer. */
  region?: Region;
  /** Where it was asked for, the peak of the posterior density. A category gives its label. */
  mode?: Record<string, number | string>;
  /** Where it was asked for, the posterior predictive by field. A field that is wholly given is left out. */
  predictive?: Record<string, Predictive>;
  /** Present beside `predictive`, whose keys are the user's own. */
  predictiveMethod?: PredictiveMethod;
  validity: Validity;
  /** Present where a correction was asked for. */
  correction?: Correction;
  /** Present where a new prior was given. */
  prior?: PriorAccount;
  /** Present where a query was asked. */
  query?: QueryAccount;
  /** Present where the model compares problems. */
  comparison?: Comparison;
  /** Present where each quantity is drawn on its own, so that the draws say nothing of how they vary together. */
  marginalsOnly?: true;
}

/** The answer with plain arrays for its samples, as `JSON.stringify` needs. */
export function plainAnswer<A extends Pick<Answer, "seed" | "samples"> & { model: unknown }>(
  answer: A,
): Omit<A, "samples"> & Pick<Answer<number[]>, "samples"> {
  const { model, seed, samples, ...rest } = answer;
  const lists = samples && Object.entries(samples).map(([name, draws]) => [name, Array.from(draws)]);
  return { model, seed, ...(lists && { samples: Object.fromEntries(lists) }), ...rest } as never;
}
