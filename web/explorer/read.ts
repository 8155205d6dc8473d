/** One observation from whatever was typed, pasted or dropped. */
import { collect, toStream } from "../../files/arrays.ts";
import { noteOnce, type ReadOptions } from "../../files/lines.ts";
import { openNpy } from "../../files/npy.ts";
import { readImageSize } from "../../problem/image.ts";
import { type ObservationField, toGraphInputs } from "../../problem/observation.ts";
import { createArrayRules } from "../../runtime/observations/array-rules.ts";
import type { Entry } from "../../runtime/observations/entry.ts";
import { readTextEntries } from "../../runtime/observations/text-entries.ts";
import { readValueEntries } from "../../runtime/observations/value-entries.ts";
import { skipGridRow } from "../../runtime/observations/x-values.ts";
import { describeError, isRecord } from "../../runtime/text.ts";
import type { Editable } from "./lanes.ts";

/** The text is parsed on the main thread at every keystroke, so it must stay small. */
const MOST_BYTES = 2 ** 21;
const TOO_LARGE = "That is over 2 MB. The explorer takes one observation; give a larger file to posterity infer.";
const OPTIONS = ["draws", "level", "seed", "correct", "runs", "mode", "predictive", "prior", "query"];

type Fields = readonly ObservationField[];

async function* fromJson(text: string, fields: Fields, options: ReadOptions): AsyncGenerator<Entry> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new Error(`That is not valid JSON: ${describeError(error)}`);
  }
  const [{ name, records }] = fields;
  const sample = [value].flat()[0];
  // A model with one set or series may be given its records alone.
  if (
    Array.isArray(value) &&
    fields.length === 1 &&
    records &&
    !readImageSize(records) &&
    !(isRecord(sample) && name in sample)
  )
    value = { [name]: value };
  // The body of a request is taken without its options.
  if (isRecord(value) && isRecord(value.observation) && !fields.some((field) => field.name === "observation"))
    value = Object.fromEntries(Object.entries(value).filter(([key]) => !OPTIONS.includes(key)));
  async function* entries(): AsyncGenerator<Entry> {
    yield* readValueEntries(value, fields, options);
  }
  yield* isRecord(sample) ? entries() : skipGridRow(entries(), fields, options.note);
}

async function* fromNpy(bytes: Uint8Array, fields: Fields, options: ReadOptions): AsyncGenerator<Entry> {
  const array = await openNpy(toStream(bytes));
  if (array.names) throw new Error("The explorer takes a plain array. Give one with named columns to posterity infer.");
  async function* entries(): AsyncGenerator<Entry> {
    for await (const value of createArrayRules(fields, options).unnamed(array))
      yield* readValueEntries(value, fields, options);
  }
  yield* skipGridRow(entries(), fields, options.note);
}

function decodeFile(bytes: Uint8Array, name: string): string {
  if (/^(\x89PNG|II[*+]|MM.[*+]|PK\W\W)/.test(String.fromCharCode(...bytes.subarray(0, 4))))
    throw new Error(`The explorer takes JSON, CSV and .npy. Give ${name} to posterity infer.`);
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`${name} is not Unicode text. Save it as CSV or JSON in UTF-8.`);
  }
}

/** `showText` gets a file's content as text, so that it can be edited. */
export async function readObservation(
  source: string | File,
  fields: Fields,
  showText: (text: string) => void,
): Promise<{ observation: Editable; notes: string[] }> {
  const isTyped = typeof source === "string";
  if ((isTyped ? source.length : source.size) > MOST_BYTES) throw new Error(TOO_LARGE);
  const notes: string[] = [];
  const options = { note: noteOnce((note) => notes.push(note)) };
  const bytes = new Uint8Array(isTyped ? new ArrayBuffer(0) : await source.arrayBuffer());
  const isNpy = String.fromCharCode(...bytes.subarray(0, 4)) === "\x93NUM";
  const text = isTyped ? source : isNpy ? "" : decodeFile(bytes, source.name);
  if (!isTyped) showText(text);
  const fromText = (): AsyncGenerator<Entry> =>
    /^\s*[[{]/.test(text)
      ? fromJson(text, fields, options)
      : readTextEntries(text.split(/\r\n|\r|\n/), fields, options);
  const entries = await collect(isNpy ? fromNpy(bytes, fields, options) : fromText());
  const [entry] = entries;
  if (!entry) throw new Error("That holds no observation.");
  if ("error" in entry) throw new Error(entry.error);
  if (entries.length > 1) notes.push(`That holds ${entries.length} observations, and the first is shown.`);
  if (isNpy) showText(JSON.stringify(entry.observation));
  toGraphInputs(fields, entry.observation);
  return { observation: entry.observation as Editable, notes };
}
