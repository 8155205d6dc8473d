import { describeError } from "../numerics/values.ts";
import { isComment, type Line, type LineBatches, peek } from "./lines.ts";

/** `isUnnamed` marks a value whose keys the file did not state. */
export type Parsed = { readonly value: unknown; readonly isUnnamed?: boolean } | { readonly error: string };

/** Python writes NaN and Infinity into JSON. They become null and an overflow, so that the field can be named. */
function parse(text: string): Parsed {
  const replace = (token: string): string => (token[0] === '"' ? token : token === "Infinity" ? "1e999" : "null");
  const valid = /NaN|Infinity/.test(text) ? text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?NaN|Infinity/g, replace) : text;
  try {
    return { value: JSON.parse(valid) };
  } catch (error) {
    return { error: describeError(error) };
  }
}

const parseLine = (line: Line): Parsed => {
  const parsed = parse(line.text);
  return "error" in parsed ? { error: `Line ${line.number} is not valid JSON: ${parsed.error}` } : parsed;
};

export function startsJson(lines: readonly Line[]): boolean {
  return /^\s*(\{|\[\s*($|[-[\]{\d]))/.test(lines.find((line) => !isComment(line))?.text ?? "");
}

/** The top-level values of a JSON document, or of JSON Lines, which are streamed. */
export async function* readJson(batches: LineBatches): AsyncGenerator<Parsed> {
  const dropComments = (lines: Line[]): Line[] => lines.filter((line) => !isComment(line));
  const { head, all } = await peek(batches, (lines) => dropComments(lines).length > 0);
  if ("value" in parse(dropComments(head)[0].text)) {
    for await (const lines of all) yield* dropComments(lines).map(parseLine);
    return;
  }
  const collected: Line[][] = [];
  for await (const lines of all) collected.push(dropComments(lines));
  const lines = collected.flat();
  const whole = parse(lines.map(({ text }) => text).join("\n"));
  if ("value" in whole) yield whole;
  // JSON Lines whose first line is the bad one.
  else if (lines.length > 1 && lines.every(({ text }) => text.startsWith("{"))) yield* lines.map(parseLine);
  else throw new Error(`The file is not valid JSON: ${whole.error}`);
}
