/** Reads request bodies, within a limit for each and a limit for all that are held at once. */

import { describeError } from "../runtime/text.ts";
import type { Limits } from "./limits.ts";
import { busy, HttpProblem } from "./problem-details.ts";
import { within } from "./waiting.ts";

/** A slow sender must not keep its share of `heldBytes` for ever. */
const READ_SECONDS = 30;

const badBody = (detail: string): HttpProblem => new HttpProblem(400, detail, "body");

export class Bodies {
  private held = 0;
  private readonly limits: Limits;

  constructor(limits: Limits) {
    this.limits = limits;
  }

  /** The body counts as held until `use` is done. */
  async with<T>(request: Request, use: (body: Uint8Array) => Promise<T>): Promise<T> {
    const { bodyBytes, heldBytes } = this.limits;
    if ((request.headers.get("Content-Encoding") ?? "identity") !== "identity")
      throw new HttpProblem(415, "Send the body without compression.", "body");
    // A platform reads no more than the stated length. A body of no stated length may be as long as any.
    const isChunked = request.headers.has("Transfer-Encoding");
    const stated = isChunked ? Number.NaN : Number(request.headers.get("Content-Length") ?? Number.NaN);
    const size = stated >= 0 ? stated : bodyBytes;
    if (size > bodyBytes) throw this.tooLarge();
    if (this.held > 0 && this.held + size > heldBytes) throw busy();
    this.held += size;
    try {
      const reading = stated >= 0 ? request.arrayBuffer() : this.gather(request.body);
      const late = (): Error => badBody(`The body did not arrive within ${READ_SECONDS} s.`);
      const body = await within(READ_SECONDS, reading, late).catch((error) => {
        throw error instanceof HttpProblem ? error : badBody("The body was cut short.");
      });
      if (body.byteLength > bodyBytes) throw this.tooLarge();
      return await use(new Uint8Array(body));
    } finally {
      this.held -= size;
    }
  }

  private tooLarge(): HttpProblem {
    return new HttpProblem(413, `The body may be ${this.limits.bodyBytes} bytes at most.`, "body");
  }

  private async gather(stream: Request["body"]): Promise<ArrayBuffer> {
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    const reader = stream?.getReader();
    for (let size = 0, next = await reader?.read(); next && !next.done; next = await reader?.read()) {
      size += next.value.length;
      if (size > this.limits.bodyBytes) throw this.tooLarge();
      chunks.push(next.value);
    }
    return new Blob(chunks).arrayBuffer();
  }
}

export function decodeText(body: Uint8Array, charset = "utf-8"): string {
  try {
    return new TextDecoder(charset, { fatal: true }).decode(body);
  } catch {
    throw badBody(`The body is not text in ${/^[\w-]{1,30}$/.test(charset) ? charset : "its charset"}.`);
  }
}

export function decodeJson(body: Uint8Array): unknown {
  const text = decodeText(body);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw badBody(`The body is not valid JSON: ${describeError(error)}. For CSV, send Content-Type: text/csv.`);
  }
}
