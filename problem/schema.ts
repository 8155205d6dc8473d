import type { Tensor } from "@tensorflow/tfjs";
import { show } from "../numerics/values.ts";
import { readImageSize } from "./image.ts";
import { listCollections, type ObservationField } from "./observation.ts";
import { isJoint } from "./priors/blocks.ts";
import type { Line, Prior, Support } from "./priors/prior.ts";
import { listRescalings, type Rescalable, rescaleBound, rescaleElement, restoreElement } from "./rescaling.ts";
import { countValues, flatNames, type Variable } from "./variables.ts";

interface Declared extends Variable {
  readonly unit?: string | undefined;
}

/** What is inferred from what. A problem and a table of simulations each give one. */
export interface Schema {
  readonly name: string;
  readonly description?: string | undefined;
  readonly parameters: readonly (Declared &
    Pick<Prior, "support" | "logProb" | "rescale"> & { readonly prior?: string })[];
  /** Only tracing shows which are vectors or angles, so training sets their `length` and `support`. */
  readonly derived: readonly (Declared & {
    readonly support?: Support | undefined;
    derive(parameters: Record<string, Tensor>): Tensor;
  })[];
  readonly observation: readonly (Declared & ObservationField)[];
  readonly logLikelihood?: ((parameters: Record<string, Tensor>, observation: object) => unknown) | undefined;
  readonly logPrior?: ((parameters: Record<string, Tensor>) => Tensor) | undefined;
  readonly dependencies?: Readonly<Record<string, readonly string[]>> | undefined;
  /** For a comparison, the prior probability of each problem. */
  readonly comparison?: readonly number[] | undefined;
}

/** The largest problem that is accepted, so that one too large to train is refused before it is simulated. */
const MAX_PARAMETERS = 128;
const MAX_OBSERVED_VALUES = 10_000;
const MAX_RECORDS = 10_000;
const MAX_RECORD_VALUES = 64;
/** The tracer has a free axis for each. */
const MAX_COLLECTIONS = 4;

function checkNames(variables: readonly Variable[], what: string): void {
  const seen = new Set<string>();
  const vectors = variables.filter(({ length }) => length !== undefined).map(({ name }) => name);
  for (const name of [...vectors, ...flatNames(variables)]) {
    // JavaScript moves whole-number keys to the front of an object, which would break the declared order.
    if (name.trim() !== name || /^\d*$|^__proto__$|\p{Cc}/u.test(name))
      throw new TypeError(`${show(name)} cannot name one of the ${what}. Use a word, such as "rate" or "x1".`);
    if (seen.has(name)) throw new TypeError(`Two of the ${what} are named "${name}".`);
    seen.add(name);
  }
}

function checkWidth(variables: readonly Variable[], most: number, what: string): void {
  const width = countValues(variables);
  if (width < 1 || width > most) throw new RangeError(`A problem needs 1 to ${most} ${what}, but has ${width}.`);
}

/** An observation may carry its x values under an axis' name, so that name must mean one grid and no field. */
function checkAxes(fields: readonly Variable[]): void {
  const axes = new Map<string, string>();
  for (const axis of fields.flatMap((field) => field.axis ?? [])) {
    if ((axes.get(axis.name) ?? JSON.stringify(axis)) !== JSON.stringify(axis))
      throw new TypeError(`Two different axes are named "${axis.name}". Give each grid a name of its own.`);
    axes.set(axis.name, JSON.stringify(axis));
  }
  checkNames([...fields, ...[...axes.keys()].map((name) => ({ name }))], "observation fields and axes");
}

export function checkSchema(schema: Schema): Schema {
  if (typeof schema.name !== "string" || !MODEL_NAME.test(schema.name))
    throw new TypeError(
      `A model's name is up to 64 letters, digits, ".", "_" or "-", starting with a letter or digit, but got ${show(schema.name)}.`,
    );
  if (schema.description !== undefined && typeof schema.description !== "string")
    throw new TypeError(`A problem's "description" must be text, but got ${show(schema.description)}.`);
  checkWidth(schema.parameters, MAX_PARAMETERS, "parameters");
  checkWidth(schema.observation, MAX_OBSERVED_VALUES, "observed values");
  checkNames([...schema.parameters, ...schema.derived], "parameters and derived quantities");
  checkNames(schema.observation, "observation fields");
  checkAxes(schema.observation);
  const collections = listCollections(schema.observation);
  if (collections.length > MAX_COLLECTIONS)
    throw new RangeError(`An observation may hold ${MAX_COLLECTIONS} sets, series and images at most.`);
  for (const { name, records } of collections) {
    if (records.max > MAX_RECORDS)
      throw new RangeError(`"${name}" may have ${MAX_RECORDS} records at most, but has up to ${records.max}.`);
    if (!readImageSize(records)) checkWidth(records.fields, MAX_RECORD_VALUES, `values in a record of "${name}"`);
    checkNames(records.fields, `fields of "${name}"`);
  }
  const variables = [...schema.parameters, ...schema.observation];
  const known = new Set([...variables.map(({ name }) => name), ...flatNames(variables)]);
  const mentioned = Object.entries(schema.dependencies ?? {}).flat(2);
  const unknown = mentioned.find((name) => !known.has(name));
  if (unknown !== undefined)
    throw new TypeError(`"dependencies" has ${show(unknown)}, which is no parameter or field.`);
  return schema;
}

/** A bound on the element `own` that moves with the others, where all are rescaled. */
function rescaleLine(line: Line | undefined, own: Rescalable, elements: readonly Rescalable[]): Line | undefined {
  if (!line) return undefined;
  const getScale = ({ rescaling }: Rescalable): number => rescaling?.scale[0] ?? 1;
  const atOffsets = line.slopes.reduce(
    (sum, slope, j) => sum + slope * restoreElement(elements[j], 0, 0),
    line.intercept,
  );
  const slopes = line.slopes.map((slope, j) => (slope * getScale(elements[j])) / getScale(own));
  return { intercept: rescaleElement(own, 0, atOffsets), slopes };
}

/** One support for each flat parameter, in the rescaled units that rows and graphs hold. */
export function listSupports({ parameters }: Pick<Schema, "parameters">): Support[] {
  const supports = parameters.flatMap(({ length, support }) =>
    Array<Support>(length ?? 1).fill(isJoint(support) ? { ...support, size: length } : support),
  );
  if (!parameters.some(({ rescaling }) => rescaling)) return supports;
  const elements = listRescalings(parameters);
  return supports.map(({ low, high, logarithmic, moving, ...rest }, j) => {
    const own = elements[j];
    return {
      ...rest,
      low: rescaleBound(own, low),
      high: rescaleBound(own, high),
      // With an offset, the range is too narrow for a logarithm to matter.
      ...(logarithmic && !own.rescaling?.offset[0] && { logarithmic }),
      ...(moving && {
        moving: { from: rescaleLine(moving.from, own, elements), to: rescaleLine(moving.to, own, elements) },
      }),
    };
  });
}

/** Model names appear in URLs and paths, so they hold nothing that needs escaping. */
export const MODEL_NAME = /^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$/;
