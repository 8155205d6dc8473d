/** One run of a simulator at one observation's conditions, with its draws dictated and noted. */

import { range } from "../../numerics/rows.ts";
import { show } from "../../numerics/values.ts";
import { InputError } from "../errors.ts";
import { type Conditions, mergeGiven, pickGiven } from "../given.ts";
import { readImageSize } from "../image.ts";
import { stripRescaling } from "../layout.ts";
import {
  encodeFields,
  listCollections,
  listPlainStatistics,
  type ObservationField,
  type Statistic,
} from "../observation.ts";
import type { Earlier } from "../priors/prior.ts";
import type { Problem, SimulationContext } from "../problem.ts";
import type { Values } from "../variables.ts";
import type { Law } from "./laws.ts";
import { scriptRandom } from "./scripted-random.ts";

/** The simulator's likelihood cannot be had by replaying it. */
export class ReplayError extends InputError {
  constructor(why: string) {
    const remedy = `Declare a "logLikelihood", or make what is hidden a parameter. Otherwise "posterity refine" needs no likelihood.`;
    super("correct", `The simulator cannot be replayed for its likelihood: ${why} ${remedy}`);
  }
}

export interface Trace {
  readonly laws: Law[];
  readonly draws: number[];
  /** Each call, for a message. They are kept only on request. */
  readonly calls: string[];
  /** The observation as one flat list. It is absent where the run failed, or drew more than it was allowed. */
  readonly values: Float64Array | undefined;
  readonly error?: unknown;
}

/** Gives the value of the draw with this index. */
export type Script = (law: Law, index: number) => number;

const describeCall = (method: string, given: readonly unknown[]): string =>
  `random.${method}(${given.map((each) => (typeof each === "number" ? Number(each.toPrecision(3)) : typeof each === "function" ? "…" : show(each))).join(", ")})`;

const TOO_MANY_DRAWS = new RangeError("It draws too many numbers.");

export class Tracer {
  /** The observation as one flat list, in the user's units, with NaN in the gaps. */
  readonly observed: Float64Array;
  readonly fields: readonly ObservationField[];
  readonly conditions: Conditions;
  private names: Statistic[] | undefined;
  private readonly problem: Problem;
  private readonly onRun: () => Promise<void> | undefined;

  /** `onRun` is called before each run, and may throw to end the work. */
  constructor(problem: Problem, fields: readonly ObservationField[], observation: Values, onRun: Tracer["onRun"]) {
    [this.problem, this.fields, this.onRun] = [problem, stripRescaling(fields), onRun];
    this.observed = this.flatten(observation);
    const sizes = listCollections(fields).map(({ name, records }) => [
      name,
      readImageSize(records)?.height ?? (observation[name] as Values[]).length,
    ]);
    const given = pickGiven(fields, observation);
    this.conditions = { sizes: Object.fromEntries(sizes), ...(given && { given }) };
  }

  private flatten(observation: unknown): Float64Array {
    const parts = Object.values(encodeFields(this.fields, observation, Float64Array)).map(({ data }) => data);
    if (parts.length === 1) return parts[0];
    return Float64Array.from(parts.flatMap((part) => [...part]));
  }

  /** The name and the field of each flat value. */
  private listValues(): Statistic[] {
    this.names ??= [
      ...listPlainStatistics(this.fields),
      ...listCollections(this.fields).flatMap(({ name, records }) => {
        const members = [{ name, field: name }, ...listPlainStatistics(records.fields)];
        return range(Math.max(1, this.conditions.sizes[name])).flatMap((r) =>
          members.map((each) => ({ name: `${name}.${each.name} of record ${r + 1}`, field: `${name}.${each.field}` })),
        );
      }),
    ];
    return this.names;
  }

  readonly nameValue = (index: number): string => this.listValues()[index].name;
  readonly findField = (index: number): string => this.listValues()[index].field;

  /** A run that asks for over `mostDraws` is stopped, since a dictated draw may keep a rejection loop going for ever. */
  async run(parameters: Earlier, script: Script, mostDraws: number, keepsCalls = false): Promise<Trace> {
    await this.onRun();
    const trace = { laws: [] as Law[], draws: [] as number[], calls: [] as string[] };
    const random = scriptRandom((law, method, given) => {
      if (keepsCalls) trace.calls.push(describeCall(method, given));
      if (trace.laws.push(law) > mostDraws) throw TOO_MANY_DRAWS;
      const value = script(law, trace.draws.length);
      trace.draws.push(value);
      return value;
    });
    // A simulator may change the arrays that it is given.
    const own = Object.fromEntries(
      Object.entries(parameters).map(([name, value]) => [name, Array.isArray(value) ? [...value] : value]),
    );
    try {
      const simulated = await this.problem.simulate(own, random, this.conditions as SimulationContext);
      return { ...trace, values: this.flatten(mergeGiven(this.conditions.given, simulated)) };
    } catch (error) {
      return { ...trace, values: undefined, error };
    }
  }
}
