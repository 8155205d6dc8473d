/** One observation from whatever was typed, pasted or dropped. */
import { type ObservationField, toGraphInputs } from "../../problem/observation.ts";
import { readTextEntries } from "../../runtime/observations/text-entries.ts";
import { describeError, isRecord } from "../../runtime/text.ts";
import type { Editable } from "./lanes.ts";

/** The text is parsed on the main thread at every keystroke, so it must stay small. */
const MOST_BYTES = 2 ** 21;
const TOO_LARGE = "That is over 2 MB. The explorer takes one observation; give a larger file to posterity infer.";

function fromJson(text: string, fields: readonly ObservationField[]): unknown[] {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new Error(`That is not valid JSON: ${describeError(error)}`);
  }
  const [first] = fields;
  // A model with one field may be given that field's list alone.
  const isOwnItem = (item: unknown): boolean => !isRecord(item) || Boolean(first.records && !(first.name in item));
  if (Array.isArray(value) && fields.length === 1 && isOwnItem(value[0])) return [{ [first.name]: value }];
  // The body of a request is taken as it is.
  const isBody = isRecord(value) && isRecord(value.observation) && !fields.some(({ name }) => name === "observation");
  return [isBody ? (value as Editable).observation : value].flat();
}

export async function parseObservation(
  text: string,
  fields: readonly ObservationField[],
): Promise<{ observation: Editable; notes: string[] }> {
  if (text.length > MOST_BYTES) throw new Error(TOO_LARGE);
  const notes: string[] = [];
  const found = /^\s*[[{]/.test(text) ? fromJson(text, fields) : [];
  if (found.length === 0) {
    for await (const entry of readTextEntries(text.split(/\r\n|\r|\n/), fields, { note: (note) => notes.push(note) })) {
      if ("error" in entry && found.length === 0) throw new Error(entry.error);
      found.push("error" in entry ? undefined : entry.observation);
    }
  }
  if (found.length === 0) throw new Error("That holds no observation.");
  if (found.length > 1) notes.push(`That holds ${found.length} observations, and the first is shown.`);
  toGraphInputs(fields, found[0]);
  return { observation: found[0] as Editable, notes };
}

export async function readText(file: File): Promise<string> {
  if (file.size > MOST_BYTES) throw new Error(TOO_LARGE);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`${file.name} is not Unicode text. Save it as CSV or JSON in UTF-8.`);
  }
}
