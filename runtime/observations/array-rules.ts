/** Which of a NumPy array's axes counts observations, and what an array with no name stands for. */

import { type ArrayRules, collect } from "../../files/arrays.ts";
import type { ReadOptions } from "../../files/lines.ts";
import { listAxes } from "../../problem/axes.ts";
import { listCollections, type ObservationField } from "../../problem/observation.ts";
import { countValues, flatNames } from "../../problem/variables.ts";
import { matchNames } from "./columns.ts";
import { createColumnFinder, type Fields } from "./header.ts";
import { checkImageShape, listImages } from "./images.ts";
import { zipNames } from "./value-entries.ts";
import { mayHoldXValues, namesAxis } from "./x-titles.ts";

type Shape = readonly number[];

function isSingle(field: ObservationField, shape: Shape): boolean {
  const { length, records } = field;
  const [image] = listImages([field]);
  if (image) return checkImageShape(image, shape) === "single";
  return records
    ? shape.length === 1 || (shape.length === 2 && shape[1] === countValues(records.fields))
    : length !== undefined && shape.length === 1;
}

export function createArrayRules(fields: Fields, { note }: ReadOptions): ArrayRules {
  const findField = (name: string): ObservationField | undefined =>
    fields.find((field) => field.name === matchNames([name], fields)[0]);
  const isColumn = (name: string): boolean => createColumnFinder(fields)([name]).length > 0;
  const isStack = ([name, shape]: [string, Shape]): boolean => {
    const field = findField(name);
    return shape.length > 0 && (field ? !isSingle(field, shape) : isColumn(name));
  };
  return {
    isSingle(name, shape, shapes) {
      const field = findField(name);
      if (field) return isSingle(field, shape);
      if (isColumn(name) || !mayHoldXValues(name)) return false;
      // Stepping through x values would turn each into the time stamp of a copy of the observation.
      if (![...shapes].some(isStack)) return shape[0] > 1;
      const axes = listAxes(fields);
      return shape.length === 1 && axes.some((axis) => namesAxis(name, axis) || axis.values.length === shape[0]);
    },
    async *unnamed({ shape, items }) {
      const [field] = fields;
      const isMany = fields.length > 1;
      const order = flatNames(isMany ? fields : listImages(fields).length > 0 ? [] : (field.records?.fields ?? []));
      if (isMany && (listCollections(fields).length > 0 || shape.length > 2 || shape.at(-1) !== order.length)) {
        throw new Error(
          `An array of shape (${shape.join(", ")}) does not fit this model's fields. Save one array per field, with numpy.savez.`,
        );
      }
      if (order.length > 1)
        note?.(`The array has no names, so its columns are taken in the model's order: ${order.join(", ")}.`);
      const wrap = (item: unknown): object => (isMany ? zipNames(order, item as unknown[]) : { [field.name]: item });
      const isUpright = !isMany && !field.records && shape.length === 2 && shape[1] === 1 && field.length !== 1;
      if (isMany ? shape.length === 1 : isSingle(field, shape)) yield wrap(await collect(items));
      else if (isUpright && field.length) yield wrap((await collect(items)).flat());
      else for await (const item of items) yield wrap(isUpright ? (item as unknown[])[0] : item);
    },
  };
}
