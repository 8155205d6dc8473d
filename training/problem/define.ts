import type { Tensor } from "@tensorflow/tfjs";
import { show } from "../../runtime/errors.ts";
import { isRecord } from "../../runtime/variables.ts";
import { rivalsOf } from "./command.ts";
import { checkDesign, type Design } from "./design.ts";
import type { CollectionField, Field, ValueOf } from "./fields.ts";
import type { Prior } from "./priors.ts";
import type { Random } from "./random.ts";
import { resolveSupports } from "./supports.ts";

type Priors = Record<string, Prior>;
type Fields = Record<string, Field>;

export type ParametersOf<P extends Priors> = { [K in keyof P]: P[K] extends Prior<infer Value> ? Value : never };
export type ObservationOf<O extends Fields> = { [K in keyof O]: ValueOf<O[K]> };

export interface SimulationContext {
  /** How many records to make, for each field whose size varies. */
  readonly sizes: Readonly<Record<string, number>>;
}

/** Takes a tensor per parameter, shaped [draws] or [draws, length], and gives one shaped [draws]. */
type Derivation<P> = { derive(parameters: { [K in keyof P]: Tensor }): Tensor }["derive"];

type TensorsOf<Declared> = {
  [K in keyof Declared]: Declared[K] extends CollectionField<infer F> ? TensorsOf<F> : Tensor;
};
/** Terms that sum to a log-likelihood: all in one tensor, or by field. */
type Terms<O> = Tensor | { [K in keyof O]?: O[K] extends CollectionField<infer F> ? Terms<F> : Tensor };

export interface Problem<P extends Priors = Priors, O extends Fields = Fields> {
  readonly name: string;
  readonly description?: string;
  readonly parameters: P;
  readonly observation: O;
  /** Functions of the parameters, written as tensor ops. Each is answered like a parameter. */
  readonly derived?: Readonly<Record<string, Derivation<P>>>;
  /** Units, keyed by the name of a parameter, a derived quantity or a field; `trials.rt` for a field of a record. */
  readonly units?: Readonly<Record<string, string>>;
  simulate(
    parameters: ParametersOf<P>,
    random: Random,
    context: SimulationContext,
  ): ObservationOf<O> | Promise<ObservationOf<O>>;
  /** Cheaper simulators, cheapest first, for multilevel training. They should use their random numbers as `simulate` does. */
  readonly approximations?: readonly Problem<P, O>["simulate"][];
  /** For a simformer's attention: what each parameter or field depends on directly. Vectors go by either kind of name. */
  readonly dependencies?: Readonly<Record<string, readonly string[]>>;
  /** Files or folders that the simulator reads, relative to the problem's file. A change in one means new simulations. */
  readonly inputs?: readonly string[];
  /**
   * The log-likelihood as tensor ops, which allows importance sampling. A parameter is [draws, 1] or [draws, length], a
   * plain field is [1] or [length], and a record's field is [records] or [records, length]. Terms are [draws, …].
   */
  logLikelihood?(parameters: TensorsOf<P>, observation: TensorsOf<O>): Terms<O>;
  /** For `refine`, in place of the Euclidean distance between standardised summaries. */
  distance?(simulated: ObservationOf<O>, observed: ObservationOf<O>): number;
  /** Needed beside `logLikelihood` only where a prior is `dependent` or `fromDraws`. */
  logPrior?(parameters: TensorsOf<P>): Tensor;
}

const KEYS = [
  "name",
  "description",
  "parameters",
  "observation",
  "derived",
  "units",
  "simulate",
  "approximations",
  "dependencies",
  "inputs",
  "logLikelihood",
  "logPrior",
  "distance",
];

function entriesOf<T>(
  section: string,
  record: Readonly<Record<string, T>>,
  isValid: (value: T) => boolean,
  expected: string,
): [string, T][] {
  if (!isRecord(record)) throw new TypeError(`A problem's "${section}" must be an object, but got ${show(record)}.`);
  const entries = Object.entries(record);
  for (const [name, value] of entries) {
    if (!isValid(value)) throw new TypeError(`${section}.${name} must be ${expected}, but got ${show(value)}.`);
  }
  return entries;
}

/** Validates a problem, and gives all that training needs to know of it besides its simulations. */
export function designOf(problem: Problem): Design {
  if (!isRecord(problem)) throw new TypeError(`A problem must be an object, but got ${show(problem)}.`);
  const stray = Object.keys(problem).find((key) => !KEYS.includes(key));
  if (stray) throw new TypeError(`A problem has no "${stray}". Its keys are ${KEYS.join(", ")}.`);
  for (const key of ["simulate", "logLikelihood", "logPrior", "distance"] as const) {
    if (typeof problem[key] !== "function" && (key === "simulate" || problem[key] !== undefined))
      throw new TypeError(`A problem's "${key}" must be a function.`);
  }
  for (const [key, type] of [
    ["approximations", "function"],
    ["inputs", "string"],
  ] as const) {
    const list: unknown = problem[key] ?? [];
    if (!Array.isArray(list) || list.some((item) => typeof item !== type))
      throw new TypeError(`A problem's "${key}" must be a list of ${type}s.`);
  }
  const isPrior = (prior: Prior): boolean => prior?.kind === "prior";
  const isField = (field: Field): boolean => ["scalar", "vector", "set", "series"].includes(field?.kind);
  const priors = entriesOf("parameters", problem.parameters, isPrior, "a prior, such as uniform(0, 1)");
  const fields = entriesOf("observation", problem.observation, isField, "a field, such as scalar() or vector(3)");
  const derived = entriesOf("derived", problem.derived ?? {}, (value) => typeof value === "function", "a function");
  const units = new Map(entriesOf("units", problem.units ?? {}, (value) => typeof value === "string", "text"));
  entriesOf("dependencies", problem.dependencies ?? {}, Array.isArray, "a list of names");
  const members = fields.flatMap(([name, field]) =>
    "fields" in field ? Object.keys(field.fields).map((key) => `${name}.${key}`) : [],
  );
  const declared = new Set([...priors, ...fields, ...derived].map(([name]) => name).concat(members));
  const unknown = [...units.keys()].find((name) => !declared.has(name));
  if (unknown !== undefined) throw new TypeError(`units.${unknown} names no parameter, derived quantity or field.`);

  function describe(name: string, field: Field, prefix = ""): Design["observation"][number] {
    const unit = units.get(prefix + name);
    if (!("fields" in field))
      return {
        name,
        length: field.kind === "vector" ? field.length : undefined,
        unit,
        optional: field.optional || undefined,
      };
    return {
      name,
      unit,
      records: {
        ...field,
        fields: Object.entries(field.fields).map(([key, member]) => describe(key, member, `${name}.`)),
      },
    };
  }
  const resolved = resolveSupports(problem.parameters);
  return checkDesign({
    name: problem.name,
    description: problem.description,
    parameters: priors.map(([name, { label, logProb }]) => {
      const { length, support } = resolved[name];
      return { name, length, support, labels: support.labels, prior: label, logProb, unit: units.get(name) };
    }),
    derived: derived.map(([name, derive]) => ({ name, derive, unit: units.get(name) })),
    observation: fields.map(([name, field]) => describe(name, field)),
    logLikelihood: problem.logLikelihood as Design["logLikelihood"],
    logPrior: problem.logPrior,
    dependencies: problem.dependencies,
    comparison: rivalsOf(problem.simulate)?.map(({ prior }) => prior),
  });
}

/** Declares a problem. The types of `simulate` follow from `parameters` and `observation`. */
export function defineProblem<P extends Priors, O extends Fields>(problem: Problem<P, O>): Problem<P, O> {
  designOf(problem as unknown as Problem);
  return problem;
}
