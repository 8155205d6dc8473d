/** Numbered lines of text, which is what a sheet is read from. */

export interface Line {
  readonly number: number;
  readonly text: string;
}

export type LineBatches = AsyncIterator<Line[]>;

export interface ReadOptions {
  /** The decimal mark, for files that leave it in doubt. */
  readonly decimal?: "." | "," | undefined;
  /** The text encoding, such as `windows-1251` or `shift_jis`, for files that are not Unicode. */
  readonly encoding?: string | undefined;
  /** Called with a message about anything that is skipped or guessed. */
  readonly note?: ((message: string) => void) | undefined;
}

export const isComment = ({ text }: Line): boolean =>
  /^\s*#(?!N\/A|DIV|VALUE|NUM|REF|NAME|NULL|#+\s*([,;\t]|$))/.test(text);

/** Reads lines until `isEnough`, and returns them with a stream that starts again from the first. */
export async function peek(
  batches: LineBatches,
  isEnough: (lines: Line[]) => boolean,
): Promise<{ head: Line[]; all: AsyncGenerator<Line[]> }> {
  let head: Line[] = [];
  while (!isEnough(head)) {
    const next = await batches.next();
    if (next.done) break;
    head = head.concat(next.value);
  }
  async function* again(): AsyncGenerator<Line[]> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => batches };
  }
  return { head, all: again() };
}

/** For notes that each observation of a file would repeat. */
export function noteOnce(note: ReadOptions["note"]): ReadOptions["note"] {
  const seen = new Set<string>();
  return (message) => {
    if (!seen.has(message)) note?.(message);
    seen.add(message);
  };
}
