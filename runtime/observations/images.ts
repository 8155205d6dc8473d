/** Whether a file's array is a model's image, or a stack of them; and an image as a plain grid of numbers. */

import type { Cells, Sheet } from "../../files/delimited.ts";
import { describeError, listNames } from "../../numerics/values.ts";
import { readImageSize } from "../../problem/image.ts";
import type { ObservationField } from "../../problem/observation.ts";

type Fields = readonly ObservationField[];

export interface Image {
  readonly name: string;
  readonly height: number;
  readonly width: number;
}

export const listImages = (fields: Fields): Image[] =>
  fields.flatMap(({ name, records }) => {
    const size = readImageSize(records);
    return size ? { name, ...size } : [];
  });

/** The image that is a whole observation, since any other field is optional. */
export function findLoneImage(fields: Fields): Image | undefined {
  const required = fields.filter(({ optional }) => !optional);
  return required.length === 1 ? listImages(required)[0] : undefined;
}

/** `what` is a file that can hold nothing but an image. */
export function requireLoneImage(fields: Fields, what: string): Image {
  const image = findLoneImage(fields);
  if (image) return image;
  const names = listNames(fields.map(({ name }) => `"${name}"`));
  if (listImages(fields).length === 0)
    throw new Error(`The file is ${what}, but the model takes no image. It takes ${names}.`);
  throw new Error(`This model takes ${names}, which ${what} cannot hold. Give them together, as JSON or .npz.`);
}

/** The lengths of nested lists, by the first item of each. */
export const measureShape = (value: unknown): number[] =>
  Array.isArray(value) ? [value.length, ...measureShape(value[0])] : [];

const COLOUR_CHANNELS = [3, 4];

/** Throws unless the shape is one image's or a stack's. An image may be flat, row after row, if `mayBeFlat`. */
export function checkImageShape(image: Image, shape: readonly number[], mayBeFlat = true): "single" | "stack" {
  const { name, height, width } = image;
  const forms = [[height, width], ...(mayBeFlat ? [[height * width]] : [])].map(String);
  if (forms.includes(String(shape))) return "single";
  if (forms.includes(String(shape.slice(1)))) return "stack";
  const endsIn = (...sizes: number[]): boolean => String(shape.slice(-sizes.length)) === String(sizes);
  let advice = "Nothing is cropped or resized. Give an image of the model's size, or retrain on yours.";
  if (COLOUR_CHANNELS.some((channels) => endsIn(height, width, channels)))
    advice = "It seems to be in colour. Save the one channel that was measured.";
  else if (endsIn(height, width, 1) || endsIn(height, width))
    advice = "Drop the extra axis, or reshape it into one stack.";
  else if (shape.length === 3 && endsIn(width, shape[2]) && shape[0] === height)
    advice = "If the last axis counts images, move it to the front.";
  else if (endsIn(width, height)) advice = "It may be transposed: rows come first, and columns second.";
  const found = shape.length === 2 ? `${shape[0]} rows of ${shape[1]}` : `an array of shape (${shape.join(", ")})`;
  throw new Error(`"${name}" must be an image of ${height} rows of ${width} pixels, but got ${found}. ${advice}`);
}

/** No image has so many rows, so the rest of a larger file need not be read. */
const MOST_ROWS = 1000;

/** A line of text for each row of pixels. */
export async function readPixelGrid({ header, numbers, rows, unit = "Line" }: Sheet, fields: Fields): Promise<object> {
  const image = requireLoneImage(fields, "a grid of numbers");
  const { name, height, width } = image;
  const rule = `"${name}" must be a grid of ${height} rows of ${width} numbers, with no header and no row names`;
  if (header) throw new Error(`${rule}, but the file starts with text.`);
  const all: Cells[] = [];
  for await (const batch of rows) {
    if (all.length + batch.length > MOST_ROWS) throw new Error(`${rule}, but there are over ${MOST_ROWS} rows.`);
    all.push(...batch);
  }
  const found = all[0]?.cells.length ?? 0;
  const odd = all.find(({ cells }) => cells.length !== found);
  if (odd)
    throw new Error(`${rule}, but ${unit.toLowerCase()} ${odd.line} has ${odd.cells.length}, and the first ${found}.`);
  const hasMargins = [all.length - height, found - width].every((extra) => extra === 0 || extra === 1);
  if (hasMargins && all.length + found > height + width)
    throw new Error(`${rule}, but got ${all.length} rows of ${found}.`);
  checkImageShape(image, [all.length, found], false);
  for (const { cells } of all) numbers.learn(cells);
  const readRow = ({ line, cells }: Cells): number[] =>
    cells.map((cell, j) => {
      try {
        const value = numbers.read(cell);
        if (value === null) throw new Error("the pixel is missing");
        return value;
      } catch (cause) {
        throw new Error(`${unit} ${line}, column ${j + 1}: ${describeError(cause)}.`, { cause });
      }
    });
  return { [name]: all.map(readRow) };
}
