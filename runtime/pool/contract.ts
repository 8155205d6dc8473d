import type { Problem } from "../../problem/problem.ts";
import type { Answer, InferOptions, NewPrior, Verdict } from "../answer/answer.ts";

export interface PoolOptions extends Pick<InferOptions, "draws" | "level" | "seed"> {
  /** Parameters that are the same in every observation. A vector's name stands for all its elements. */
  readonly shared?: readonly string[] | undefined;
  /** Parameters that vary between individuals, as a normal population with mean `<name>.mu` and sd `<name>.tau`. */
  readonly population?: readonly string[] | undefined;
  /** In place of the defaults, as in `{ "theta.mu": { normal: [0, 5] }, "theta.tau": { halfCauchy: [5] } }`. */
  readonly hyperpriors?: NewPrior | undefined;
  /** Pools exact answers, which removes the network's bias. The model must offer them. */
  readonly correct?: "exact" | undefined;
  /** The model's problem. It gives priors that the bundle does not hold, and with `correct`, the likelihood. */
  readonly problem?: Problem | undefined;
  /** For each observation, ids that pass through to the answer. */
  readonly labels?: readonly Readonly<Record<string, unknown>>[] | undefined;
  readonly progress?: ((stage: string, done: number, total: number) => void) | undefined;
}

/** The scale on which a population is normal. `log` is of the distance from the parameter's one bound. */
export type Scale = "linear" | "log" | "logit";

type Figures = Pick<Answer, "summary" | "intervals">;
type Judged = { verdict: Verdict; reasons: string[] };

/** One observation's parameters given all the observations, and the verdict on its own answer. */
export interface PooledIndividual extends Figures {
  labels: Record<string, unknown>;
  validity: Judged;
}

export interface PoolAccount {
  /** What stood for each observation: its exact likelihood, the model's density, or a Gaussian mixture fitted to its draws. */
  source: "likelihood" | "density" | "draws";
  scales: Record<string, Scale>;
  /** `null` where it is infinite. */
  kHat: number | null;
  kHatLimit: number;
  proposals: number;
  effectiveSampleSize: number;
  /** A bias of b sds in every answer would move a pooled mean by about this many times b of its own sds. */
  biasGain: number;
  guarantee: string;
}

/** Its figures are of each shared parameter, and of each population's `mu` and `tau`. */
export interface PoolAnswer extends Pick<Answer<Float64Array>, "model" | "seed" | "samples">, Figures {
  individuals: PooledIndividual[];
  pooling: PoolAccount;
  validity: Judged;
}
