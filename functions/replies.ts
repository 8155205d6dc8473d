/** Writes replies that hold draws, as JSON or as binary. */

import { isDraws } from "../runtime/answer/restore.ts";
import { encodeFrame, FRAME_TYPE } from "../runtime/http/frame.ts";
import { isRecord } from "../runtime/text.ts";
import { yieldTurn } from "./waiting.ts";

/** Numbers that are converted at a time, and characters that are written before other requests get a turn. */
const PIECE = 16_384;
const PART = 16 * PIECE;
/** Draws lie no deeper than this in any reply. */
const DEPTH = 6;

/** The text in pieces, with no list of plain numbers made for more than one piece. */
function* serialise(value: unknown, depth: number): Generator<string> {
  if (isDraws(value) || (depth > 0 && Array.isArray(value) && typeof value[0] === "number")) {
    for (let at = 0; at < value.length || at === 0; at += PIECE) {
      const numbers: number[] = [];
      for (let i = at; i < Math.min(value.length, at + PIECE); i++) numbers.push(value[i]);
      yield (at > 0 ? "," : "[") + JSON.stringify(numbers).slice(1, -1);
    }
    yield "]";
  } else if (depth > 0 && (Array.isArray(value) || isRecord(value))) {
    const isList = Array.isArray(value);
    const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
    yield isList ? "[" : "{";
    for (const [i, [key, inner]] of entries.entries()) {
      yield (i > 0 ? "," : "") + (isList ? "" : `${JSON.stringify(key)}:`);
      const mayHoldDraws = isList || ["samples", "results", "answer", "outputs", "data"].includes(key);
      yield* serialise(inner, mayHoldDraws ? depth - 1 : 0);
    }
    yield isList ? "]" : "}";
  } else yield JSON.stringify(value);
}

export async function jsonReply(reply: object): Promise<Response> {
  const parts: Uint8Array<ArrayBuffer>[] = [];
  let text = "";
  for (const piece of serialise(reply, DEPTH)) {
    text += piece;
    if (text.length < PART) continue;
    parts.push(new TextEncoder().encode(text));
    text = "";
    await yieldTurn();
  }
  const headers = { "Content-Type": "application/json", Vary: "Accept" };
  if (parts.length === 0) return new Response(text, { headers });
  parts.push(new TextEncoder().encode(text));
  const length = String(parts.reduce((sum, part) => sum + part.length, 0));
  // Handed over part by part, so that a large reply is never held twice.
  const pull = (controller: ReadableStreamDefaultController): void =>
    parts.length > 0 ? controller.enqueue(parts.shift()) : controller.close();
  return new Response(new ReadableStream({ pull }), { headers: { ...headers, "Content-Length": length } });
}

/** Binary only where the client prefers it by name, so that a wildcard gets JSON. */
export async function drawsReply(reply: object, request: Request): Promise<Response> {
  const accept = request.headers.get("Accept") ?? "";
  const readQuality = (type: string): number => {
    const entry = accept.split(",").find((each) => each.split(";")[0].trim().toLowerCase() === type);
    return entry === undefined ? 0 : Number(/;\s*q=([\d.]+)/.exec(entry)?.[1] ?? 1);
  };
  if (!(readQuality(FRAME_TYPE) > readQuality("application/json"))) return jsonReply(reply);
  return new Response(encodeFrame(reply), { headers: { "Content-Type": FRAME_TYPE, Vary: "Accept" } });
}
