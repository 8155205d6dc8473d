/** From bytes, in whatever encoding and with whatever line ends, to numbered lines. */

import type { Line, ReadOptions } from "./lines.ts";

export type Bytes = AsyncIterable<Uint8Array>;

/** About half of the longest string that Node can hold. */
const LONGEST_LINE = 256 * 2 ** 20;
const BINARY_SIGNATURES: [string, string][] = [
  ["\xd0\xcf\x11\xe0", "an Excel workbook"],
  ["\x1f\x8b", "gzipped"],
];

function detectEncoding(head: Buffer): string {
  const binary = BINARY_SIGNATURES.find(([signature]) => head.toString("latin1", 0, 8).startsWith(signature));
  if (binary) throw new Error(`The file is ${binary[1]}. Save it as plain CSV or JSON.`);
  if (head.toString("latin1", 0, 3) === "\xff\xd8\xff")
    throw new Error("The file is a JPEG, whose compression changes pixel values. Save the original as TIFF or PNG.");
  if ((head[0] === 0xff && head[1] === 0xfe) || (head[0] !== 0 && head[1] === 0)) return "utf-16le";
  if ((head[0] === 0xfe && head[1] === 0xff) || (head[0] === 0 && head[1] !== 0)) return "utf-16be";
  return "utf-8";
}

async function* decode(bytes: Bytes, { note, encoding }: ReadOptions): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  // Bytes held back: the head until it is long enough to show its encoding, and in UTF-8 the unfinished last line.
  let pending: Buffer[] = [];
  const convert = (chunk: Buffer, stream: boolean): string => {
    decoder ??= new TextDecoder(encoding ?? detectEncoding(chunk), { fatal: true });
    try {
      return decoder.decode(chunk, { stream });
    } catch {
      if (encoding || decoder.encoding !== "utf-8") throw new Error(`The file is not valid ${decoder.encoding}.`);
      note?.(
        "The file is not UTF-8, so its text is read as Windows-1252. If names or ids look wrong, give --encoding.",
      );
      decoder = new TextDecoder("windows-1252");
      return decoder.decode(chunk, { stream });
    }
  };
  let pendingLength = 0;
  for await (const chunk of bytes) {
    const end = Math.max(chunk.lastIndexOf(0x0a), chunk.lastIndexOf(0x0d)) + 1;
    const cut = decoder && decoder.encoding !== "utf-8" ? chunk.length : end;
    if (cut === 0 || (!decoder && pendingLength + cut < 2)) {
      pending.push(Buffer.from(chunk));
      pendingLength += chunk.length;
      if (pendingLength > LONGEST_LINE)
        throw new Error("A line is longer than 256 MB. Put each observation on a line of its own.");
      continue;
    }
    yield convert(Buffer.concat([...pending, chunk.subarray(0, cut)]), true);
    pending = [Buffer.from(chunk.subarray(cut))];
    pendingLength = chunk.length - cut;
  }
  yield convert(Buffer.concat(pending), false);
}

/** Yields the lines that are not blank, in batches as they arrive, so that a pipe is answered line by line. */
export async function* readLines(bytes: Bytes, options: ReadOptions): AsyncGenerator<Line[]> {
  let number = 0;
  let rest = "";
  let endedInReturn = false;
  const toLines = (texts: string[]): Line[] =>
    texts
      // Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
      .map((text) => ({ number: ++number, text: text.replace(/^\uFEFF+/, "").replaceAll("\x1a", "") }))
      .filter(({ text }) => text.trim() !== "");
  for await (const chunk of decode(bytes, options)) {
    if (chunk === "") continue;
    if (chunk.includes("\0")) throw new Error("The file is not text in UTF-8, UTF-16 or a Windows code page.");
    const texts = (rest + (endedInReturn && chunk[0] === "\n" ? chunk.slice(1) : chunk)).split(/\r\n|\r|\n/);
    endedInReturn = chunk.endsWith("\r");
    rest = texts.pop() as string;
    yield toLines(texts);
  }
  yield toLines([rest]);
}
