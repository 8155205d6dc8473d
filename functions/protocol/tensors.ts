/** Between a model's fields and answers, and the protocol's named tensors. The first axis is the observation. */

import { listAxes } from "../../problem/axes.ts";
import { InputError } from "../../problem/errors.ts";
import { readImageSize } from "../../problem/image.ts";
import type { Values, Variable } from "../../problem/variables.ts";
import type { Answer } from "../../runtime/answer/answer.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { listNames, show } from "../../runtime/text.ts";
import type { NumericTensor, Tensor } from "./wire.ts";

interface Input {
  readonly name: string;
  readonly variable: Variable;
  /** The set or series that it is a field of. */
  readonly owner?: string;
  /** After the axis of observations. A size of −1 is free. */
  readonly shape: number[];
  /** It holds x values: for each observation, or once for all. */
  readonly isAxis?: boolean;
}

export function listInputs({ observation }: Manifest): Input[] {
  return observation.flatMap((field): Input[] => {
    const { name, length, records } = field;
    if (!records) return [{ name, variable: field, shape: [length ?? 1] }];
    const size = readImageSize(records);
    if (size) {
      const variable = { ...records.fields[0], name, length: size.height * size.width };
      return [{ name, variable, shape: [size.height, size.width] }];
    }
    return records.fields.map((variable) => {
      const shape = variable.length ? [-1, variable.length] : [-1];
      return { name: `${name}.${variable.name}`, variable, owner: name, shape };
    });
  });
}

/** The protocol has no way to mark an input as optional, so these are accepted without being listed. */
const listAxisInputs = ({ observation }: Manifest): Input[] =>
  listAxes(observation).map(({ name, values: { length } }) => ({
    name,
    variable: { name, length, optional: true },
    shape: [length],
    isAxis: true,
  }));

/** How many observations and records a tensor holds. One observation may go without the first axis. */
function countRecords(input: Input, { shape }: NumericTensor): { rows: number; records: number } {
  const { name, shape: wanted, variable, owner } = input;
  const isScalars = !owner && !variable.length && shape.length <= 1;
  const [rows = 1, ...rest] = isScalars ? [shape[0], 1] : shape.length === wanted.length ? [1, ...shape] : shape;
  if (rest.length !== wanted.length || rest.some((size, axis) => wanted[axis] !== -1 && wanted[axis] !== size))
    throw new InputError(name, `The input "${name}" must have the shape [${[-1, ...wanted]}], but has [${shape}].`);
  return { rows, records: owner ? rest[0] : 1 };
}

/** How many observations there are, and a function that gives each. */
export function splitObservations(
  manifest: Manifest,
  tensors: ReadonlyMap<string, NumericTensor>,
): { rows: number; at(row: number): Values } {
  const inputs = [...listInputs(manifest), ...listAxisInputs(manifest)];
  const expected = `The inputs: ${listNames(inputs.map(({ name }) => name))}.`;
  const stray = [...tensors.keys()].find((name) => !inputs.some((input) => input.name === name));
  if (stray !== undefined) throw new InputError(stray, `${show(stray)} is not an input. ${expected}`);
  const given = inputs.flatMap((input) => {
    const tensor = tensors.get(input.name);
    if (!tensor && !input.variable.optional)
      throw new InputError(input.name, `"${input.name}" is missing. ${expected}`);
    return tensor ? [{ ...input, ...countRecords(input, tensor), data: tensor.data }] : [];
  });
  if (given.length === 0 || given[0].isAxis || given[0].rows === 0)
    throw new InputError("inputs", `There is no observation. ${expected}`);
  const odd = given.find(
    ({ rows, records, owner, isAxis }) =>
      (rows !== given[0].rows && !(isAxis && rows === 1)) ||
      given.some((other) => other.owner === owner && other.records !== records),
  );
  const fault = "differs from the others in its number of observations or records";
  if (odd) throw new InputError(odd.name, `The input "${odd.name}" ${fault}.`);
  const readValues = (members: typeof given, index: number): Values =>
    Object.fromEntries(
      members.map(({ variable: { name, length }, data, isAxis, rows }) => {
        const at = isAxis && rows === 1 ? 0 : index;
        return [name, length ? Array.from({ length }, (_, j) => data[at * length + j]) : data[at]];
      }),
    );
  return {
    rows: given[0].rows,
    at(row) {
      const collections = manifest.observation.flatMap(({ name, records }) => {
        const members = given.filter(({ owner }) => owner === name);
        const length = members[0]?.records ?? 0;
        return records && !readImageSize(records)
          ? [[name, Array.from({ length }, (_, r) => readValues(members, row * length + r))]]
          : [];
      });
      const plain = given.filter(({ owner }) => !owner);
      return { ...readValues(plain, row), ...Object.fromEntries(collections) };
    },
  };
}

/** JSON has no infinity, so an unbounded end is the largest number of its type. */
const UNBOUNDED = { float32: 3.4028234663852886e38, float64: Number.MAX_VALUE };

const FIGURES = ["mean", "sd", "median", "lower", "upper"] as const;
type Figure = (typeof FIGURES)[number];

/** A category's figures are those of its index, and its ends span its set. */
function summarise(
  { summary, intervals, categories = {} }: Answer,
  name: string,
  unbounded: number,
): Record<Figure, number> {
  // An exact answer from an old bundle may lack its derived quantities.
  if (!Object.hasOwn(categories, name) && !Object.hasOwn(summary, name))
    return Object.fromEntries(FIGURES.map((figure) => [figure, Number.NaN])) as Record<Figure, number>;
  if (!Object.hasOwn(categories, name))
    return { ...summary[name], lower: intervals[name].lower ?? -unbounded, upper: intervals[name].upper ?? unbounded };
  const { labels, probabilities, set } = categories[name];
  const expect = (term: (index: number) => number): number =>
    labels.reduce((sum, label, index) => sum + probabilities[label] * term(index), 0);
  const mean = expect((index) => index);
  const median = labels.findIndex((_, last) => expect((index) => Number(index <= last)) >= 0.5);
  const sd = Math.sqrt(expect((index) => (index - mean) ** 2));
  return { mean, sd, median, lower: labels.indexOf(set[0]), upper: labels.indexOf(set[set.length - 1]) };
}

/** With no answers it gives the outputs' shapes, with −1 for what varies. */
export function buildOutputs(manifest: Manifest, answers: readonly Answer[], draws: number): Tensor[] {
  const names = listQuantities(manifest).map(({ name }) => name);
  const n = answers.length || -1;
  const isRescaled = manifest.parameters.some(({ rescaling }) => rescaling);
  const [Numbers, unbounded] = isRescaled ? [Float64Array, UNBOUNDED.float64] : [Float32Array, UNBOUNDED.float32];
  const samples = new Numbers(answers.length * names.length * draws).fill(Number.NaN);
  for (const [i, answer] of answers.entries())
    for (const [j, name] of names.entries()) samples.set(answer.samples?.[name] ?? [], (i * names.length + j) * draws);
  const figures = answers.flatMap((answer) => names.map((name) => summarise(answer, name, unbounded)));
  return [
    { name: "quantities", shape: [names.length], data: names },
    { name: "samples", shape: [n, names.length, draws], data: samples },
    ...FIGURES.map((name) => ({
      name,
      shape: [n, names.length],
      data: new Numbers(figures.map((each) => each[name])),
    })),
    { name: "verdict", shape: [n], data: answers.map(({ validity }) => validity.verdict) },
    ...(["typicality", "local"] as const).map((check) => ({
      name: `${check}_p_value`,
      shape: [n],
      data: Float32Array.from(answers, ({ validity }) => validity.checks[check].pValue),
    })),
    { name: "answer", shape: [n], data: answers.map((answer) => JSON.stringify({ ...answer, samples: undefined })) },
  ];
}
