/** Cuts an observation into the stretches that an emulator models apart, and finds the given values that go with each. */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { isPaired } from "../../../problem/given.ts";
import { type ImageSize, readImageSize } from "../../../problem/image.ts";
import type { Layout } from "../../../problem/layout.ts";
import type { Collection, Statistic } from "../../../problem/observation.ts";
import { countValues, flatNames, listElements, type Variable } from "../../../problem/variables.ts";
import { readPixels } from "../../fields/image.ts";
import { padTo } from "../../tensors/ops.ts";
import type { Observed } from "../preprocess/observation.ts";

/** Columns of raw values. */
export interface Columns {
  readonly names: readonly Statistic[];
  /** [columns, length, N], in the user's units, with NaN where there is no value. */
  raw(observed: Observed): tf.Tensor;
}

export interface Source extends Columns {
  /** `plain` values have no order to follow. An `ordered` segment is a long vector or a series. */
  readonly kind: "plain" | "ordered" | "set" | "image";
  /** An image is one column, with a record for each pixel. */
  readonly image?: ImageSize;
  /** Its records. Plain values are one record, and a vector is a series of one column. */
  readonly length: number;
  /** The column of time stamps, which is taken as given. */
  readonly time: number | undefined;
  /** Whether a value may be absent, as a gap or past the last record. */
  readonly hasGaps: boolean;
  /** The given values of each record. */
  readonly given?: Columns | undefined;
  /** For plain fields, where each value lies in the plain input, column by column. */
  readonly positions?: readonly number[];
  /** The fixed grid of its vectors. */
  readonly axis?: readonly number[] | undefined;
}

/** A shorter vector is too short for any dependence along it to be worth a model of its own. */
const LEAST_ORDERED = 16;

const listPositions = (all: readonly Variable[], fields: readonly Variable[]): number[] =>
  fields.flatMap((field) => range(field.length ?? 1).map((j) => countValues(all.slice(0, all.indexOf(field))) + j));

/** Rows of `values`, as a slice where they are consecutive. */
function takeRows(values: tf.Tensor, rows: number[]): tf.Tensor {
  if (!rows.every((row, k) => row === rows[0] + k)) return tf.gather(values, rows);
  return rows.length === values.shape[0] ? values : values.slice([rows[0]], [rows.length]);
}

/** Each vector is a column of `length` records. With a length of 1, each element is a column. */
function readPlain(all: readonly Variable[], fields: readonly Variable[], length: number): Columns {
  const listNames = (field: Variable): string[] => (length > 1 ? [field.name] : flatNames([field]));
  const names = fields.flatMap((field) => listNames(field).map((name) => ({ name, field: field.name })));
  return { names, raw: ([values]) => takeRows(values, listPositions(all, fields)).reshape([names.length, length, -1]) };
}

function listPlainSources(all: readonly Variable[]): Source[] {
  const isLong = ({ length = 1 }: Variable): boolean => length >= LEAST_ORDERED;
  const describe = (fields: readonly Variable[], length: number): Source => ({
    ...readPlain(all, fields, length),
    kind: length > 1 ? "ordered" : "plain",
    length,
    time: undefined,
    hasGaps: fields.some(({ optional }) => optional),
    positions: listPositions(all, fields),
    axis: fields[0].axis?.values,
  });
  const lone = all.filter((field) => !field.given && !isPaired(all, field));
  const groups: Variable[][] = [];
  for (const [i, field] of lone.entries()) {
    if (i === 0 || isLong(field) || isLong(lone[i - 1])) groups.push([]);
    groups[groups.length - 1].push(field);
  }
  const lengths = new Set(all.flatMap((field) => (isPaired(all, field) ? (field.length as number) : [])));
  const curves = [...lengths].map((length): Source => {
    const pick = (isGiven: boolean): Variable[] =>
      all.filter((field) => field.length === length && Boolean(field.given) === isGiven);
    return { ...describe(pick(false), length), given: readPlain(all, pick(true), length) };
  });
  return [...groups.map((group) => describe(group, isLong(group[0]) ? countValues(group) : 1)), ...curves];
}

function listRecordsSource({ name: owner, records }: Collection, part: number): Source[] {
  const image = readImageSize(records);
  if (image) {
    const pixels: Columns = { names: [{ name: owner, field: owner }], raw: (all) => readPixels(all[part], image) };
    return [{ ...pixels, kind: "image", image, length: image.height * image.width, time: undefined, hasGaps: false }];
  }
  const { kind, fields, min, max, time } = records;
  const elements = listElements(fields.map((each) => ({ ...each, field: `${owner}.${each.name}` })));
  function read(columns: number[]): Columns {
    const raw: Columns["raw"] = (observed) => {
      const [isRecord, values] = tf.split(padTo(observed[part], max), [1, elements.length]);
      return takeRows(min < max ? tf.where(isRecord.greater(0), values, Number.NaN) : values, columns);
    };
    return { names: columns.map((j) => ({ name: `${owner}.${elements[j].name}`, field: elements[j].field })), raw };
  }
  const all = range(elements.length);
  const stamps = time === undefined ? undefined : elements.findIndex(({ name }) => name === time);
  const given = fields.some((each) => each.given) ? all.filter((j) => elements[j].given || j === stamps) : [];
  if (given.length === all.length) return [];
  return [
    {
      ...read(all.filter((j) => !given.includes(j))),
      kind: kind === "set" ? "set" : "ordered",
      length: max,
      time: given.length > 0 ? undefined : stamps,
      hasGaps: min < max || fields.some(({ optional }) => optional),
      given: given.length > 0 ? read(given) : undefined,
    },
  ];
}

export function listSources({ parts, plain }: Layout): Source[] {
  return parts.flatMap(({ collection }, part) =>
    collection ? listRecordsSource(collection, part) : listPlainSources(plain),
  );
}

/** The plain given values that belong to no record, such as a dose. */
export function findCovariates({ plain }: Layout): Columns | undefined {
  const fields = plain.filter((field) => field.given && !isPaired(plain, field));
  return fields.length > 0 ? readPlain(plain, fields, 1) : undefined;
}
