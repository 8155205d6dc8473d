/** The rescalings of a whole schema, as plain data that a task, a store and a manifest can all carry. */

import { createRows, getRow, type Rows, range } from "../../numerics/rows.ts";
import { listNames } from "../../numerics/values.ts";
import type { Layout } from "../../problem/layout.ts";
import { nameRecordField, type ObservationField } from "../../problem/observation.ts";
import type { Support } from "../../problem/priors/prior.ts";
import { listRescalings, type Rescaling, rescaleElement, restoreElement } from "../../problem/rescaling.ts";
import { listElements, type Variable } from "../../problem/variables.ts";
import { blursRecords, chooseRescaling } from "./choose-rescaling.ts";
import { type Extent, type Extents, groupExtents } from "./extents.ts";

type ByName = Readonly<Record<string, Rescaling>>;

/** Only the variables that have one are listed. A record's field is named as `trials.rt`. */
export interface Rescalings {
  readonly parameters: ByName;
  readonly observation: ByName;
}

interface Variables {
  readonly parameters: readonly Variable[];
  readonly observation: readonly ObservationField[];
}

const keepRescaled = (entries: readonly (readonly [string, Rescaling | undefined])[]): ByName =>
  Object.fromEntries(entries.filter(([, rescaling]) => rescaling)) as ByName;

export const listRescaledNames = ({ parameters, observation }: Rescalings): string[] => [
  ...Object.keys(parameters),
  ...Object.keys(observation),
];

export function readRescalings({ parameters, observation }: Variables): Rescalings {
  const fields = observation.flatMap(
    (field) => field.records?.fields.map((each) => ({ ...each, name: nameRecordField(field, each) })) ?? [field],
  );
  const collect = (variables: readonly Variable[]): ByName =>
    keepRescaled(variables.map(({ name, rescaling }) => [name, rescaling]));
  return { parameters: collect(parameters), observation: collect(fields) };
}

/** Replaces any that the variables had. Where neither has one, it gives back the very same object. */
export function applyRescalings<V extends Variables>(variables: V, rescalings: Rescalings | undefined): V {
  if (!rescalings || [rescalings, readRescalings(variables)].flatMap(listRescaledNames).length === 0) return variables;
  const attach = <T extends Variable>(variable: T, from: ByName, key = variable.name): T => ({
    ...variable,
    rescaling: Object.hasOwn(from, key) ? from[key] : undefined,
  });
  const observation = variables.observation.map((field) => {
    const { records } = field;
    if (!records) return attach(field, rescalings.observation);
    const fields = records.fields.map((each) => attach(each, rescalings.observation, nameRecordField(field, each)));
    return { ...field, records: { ...records, fields } };
  });
  const parameters = variables.parameters.map((each) => attach(each, rescalings.parameters));
  return { ...variables, parameters, observation };
}

/** The most that a logarithmic prior's upper bound may be, as a multiple of its lower one. Graphs compute that ratio. */
const WIDEST_RATIO = 1e38;

/** Shares stay as they are, and ordered elements take one rescaling, so that the graphs can keep their constraints. */
function chooseForParameter(elements: readonly Extent[][], support: Support): Rescaling | undefined {
  if (support.kind === "simplex") return undefined;
  return chooseRescaling(support.kind === "ordered" ? elements.map(() => elements.flat()) : elements, support);
}

/** `draws` are rows of flat parameters, in float64. */
export function chooseForParameters(
  parameters: readonly (Variable & { readonly support: Support })[],
  draws: readonly ArrayLike<number>[],
): ByName {
  let end = 0;
  const entries = parameters.map(({ name, length = 1, support }) => {
    end += length;
    const elements = range(length).map((j) =>
      draws.map((row): Extent => [row[end - length + j], row[end - length + j]]),
    );
    const rescaling = chooseForParameter(elements, support);
    if (rescaling && support.logarithmic && support.high / support.low > WIDEST_RATIO) {
      const why = "spans over 38 orders of magnitude, which 32-bit floats cannot hold at any scale";
      throw new RangeError(`The prior of "${name}" ${why}. Infer its logarithm, with a uniform prior.`);
    }
    return [name, rescaling] as const;
  });
  return keepRescaled(entries);
}

export function chooseForObservation(layout: Layout, runs: readonly Extents[]): ByName {
  return keepRescaled(groupExtents(layout, runs).map(([field, elements]) => [field, chooseRescaling(elements)]));
}

/** What the log says of the rescalings, and of the fields of records that no fixed offset can save. */
export function describeRescalings(rescalings: Rescalings, layout: Layout, runs: readonly Extents[]): string[] {
  const names = listRescaledNames(rescalings);
  const blurred = groupExtents(layout, runs).filter(([field, elements]) =>
    elements.some((extents, j) => blursRecords(extents, rescalings.observation[field]?.offset[j] ?? 0)),
  );
  return [
    ...(names.length > 0 ? [`Rescaled to suit 32-bit floats: ${listNames(names)}. Answers are in your units.`] : []),
    ...blurred.map(
      ([field]) =>
        `Warning: "${field}" differs so much more between runs than within one that 32-bit floats blur its records. Count it from each run's first record, and give that start as a field of its own.`,
    ),
  ];
}

/** The title of a chart of stored values, such as `(t − 1700000000)` or `area / 4.38e-47`. */
export function describeAxis({ parameters, observation }: Variables, name: string): string {
  const rescalings = readRescalings({ parameters: listElements(parameters), observation });
  const own = [rescalings.parameters, rescalings.observation].find((each) => Object.hasOwn(each, name))?.[name];
  if (!own) return name;
  if ([own.offset, own.scale].some((each) => new Set(each).size > 1)) return `${name}, with each element rescaled`;
  const [[offset], [scale]] = [own.offset, own.scale];
  const shifted = offset === 0 ? name : `(${name} ${offset > 0 ? "−" : "+"} ${Math.abs(offset)})`;
  return scale === 1 ? shifted : `${shifted} / ${scale.toPrecision(3)}`;
}

/** Rows of parameters, from one rescaling of them to another. */
export function convertParameters(theta: Rows, from: readonly Variable[], to: readonly Variable[]): Rows {
  const [before, after] = [from, to].map(listRescalings);
  const out = createRows(theta.count, theta.width);
  const convert = (value: number, j: number): number =>
    rescaleElement(after[j], 0, restoreElement(before[j], 0, value));
  for (let i = 0; i < theta.count; i++) getRow(out, i).set(getRow(theta, i).map(convert));
  return out;
}
