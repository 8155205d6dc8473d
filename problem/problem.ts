/** The type of a problem, from which the types of its functions' arguments follow. */

import type { Tensor } from "@tensorflow/tfjs";
import type { CollectionField, Field, ValueOf, VectorField } from "./fields.ts";
import type { Prior } from "./priors/prior.ts";
import type { Random } from "./random.ts";
import type { Values } from "./variables.ts";

export type Priors = Record<string, Prior>;

export type Fields = Record<string, Field>;

export type ParametersOf<P extends Priors> = { [K in keyof P]: P[K] extends Prior<infer Value> ? Value : never };

export type ObservationOf<O extends Fields> = { [K in keyof O]: ValueOf<O[K]> };

type IsGiven<F> = F extends { readonly given?: infer Given } ? ([Given] extends [true] ? true : false) : false;
/** The fields that are given, or those that are not. A set or a series counts where some of its own fields do. */
type Keys<O, Given> = {
  [K in keyof O]: O[K] extends CollectionField<infer F>
    ? [Keys<F, Given>] extends [never]
      ? never
      : K
    : IsGiven<O[K]> extends Given
      ? K
      : never;
}[keyof O];

/** What `design` gives, and `simulate` gets. */
export type GivenOf<O> = string extends keyof O
  ? Values
  : {
      readonly [K in Keys<O, true>]: O[K] extends CollectionField<infer F>
        ? readonly GivenOf<F>[]
        : O[K] extends VectorField
          ? readonly number[]
          : number;
    };

/** What `simulate` gives: the observation without its given values. */
export type SimulatedOf<O> = string extends keyof O
  ? { [K in keyof O]: ValueOf<O[K]> }
  : { [K in Keys<O, false>]: O[K] extends CollectionField<infer F> ? readonly SimulatedOf<F>[] : ValueOf<O[K]> };

export interface DesignContext {
  /** How many records to make, for each field whose size varies. */
  readonly sizes: Readonly<Record<string, number>>;
}

/** `given` holds the values from `design`, frozen. */
export type SimulationContext<O extends Fields = Fields> = DesignContext &
  ([Keys<O, true>] extends [never] ? { readonly given?: Values } : { readonly given: GivenOf<O> });

/** Takes a tensor per parameter, shaped [draws] or [draws, length], and gives one of either shape. */
type Derivation<P> = { derive(parameters: { [K in keyof P]: Tensor }): Tensor }["derive"];

type TensorOf<Declared> = Declared extends CollectionField<infer F> ? TensorsOf<F> : Tensor;
type TensorsOf<Declared> = { [K in keyof Declared]: TensorOf<Declared[K]> };

/** Terms that sum to a log-likelihood: all in one tensor, or by field. */
type Terms<O> = Tensor | { [K in keyof O]?: TermsOf<O[K]> };
type TermsOf<Declared> = Declared extends CollectionField<infer F> ? Terms<F> : Tensor;

export interface Problem<P extends Priors = Priors, O extends Fields = Fields> {
  readonly name: string;
  readonly description?: string;
  readonly parameters: P;
  readonly observation: O;
  /** Functions of the parameters, written as tensor ops. Each is answered like a parameter. */
  readonly derived?: Readonly<Record<string, Derivation<P>>>;
  /** Units, keyed by the name of a parameter, a derived quantity or a field; `trials.rt` for a field of a record. */
  readonly units?: Readonly<Record<string, string>>;
  /** Draws plausible given values for one run. The model will answer at any that lie within their range. */
  design?(random: Random, context: DesignContext): GivenOf<O>;
  simulate(
    parameters: ParametersOf<P>,
    random: Random,
    context: SimulationContext<O>,
  ): SimulatedOf<O> | Promise<SimulatedOf<O>>;
  /** Cheaper simulators, cheapest first, for multilevel training. They should use their random numbers as `simulate` does. */
  readonly approximations?: readonly Problem<P, O>["simulate"][];
  /** For a simformer's attention: what each parameter or field depends on directly. Name a whole vector, or an element. */
  readonly dependencies?: Readonly<Record<string, readonly string[]>>;
  /** Files or folders that the simulator reads, relative to the problem's file. A change in one means new simulations. */
  readonly inputs?: readonly string[];
  /**
   * The log-likelihood as tensor ops, which allows importance sampling. A parameter is [draws, 1] or [draws, length], a
   * plain field is [1] or [length], a record's field is [records] or [records, length], and an image is [height, width].
   * Terms are [draws, …].
   */
  logLikelihood?(parameters: TensorsOf<P>, observation: TensorsOf<O>): Terms<O>;
  /** For `refine`, in place of the Euclidean distance between standardised summaries. */
  distance?(simulated: ObservationOf<O>, observed: ObservationOf<O>): number;
  /** Needed beside `logLikelihood` only where a prior is `dependent` or `fromDraws`. */
  logPrior?(parameters: TensorsOf<P>): Tensor;
}
