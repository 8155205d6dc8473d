import { show } from "../numerics/values.ts";

type Mark = "." | ",";

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MISSING = /^(|na|n\/a|#n\/a|<na>|[+-]?nan|null|none)$/i;
/** 1,234 and 1.234 each mean about one in half of the world, and about a thousand in the other. */
const IN_DOUBT = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}([., '’\u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;

const tidy = (cell: string): string => cell.trim().replaceAll("\u2212", "-");

/** The cell in JavaScript's spelling, and the decimal mark that it shows, or `undefined` where it is no number. */
function respell(text: string): { plain: string; mark: Mark | undefined } | undefined {
  if (PLAIN.test(text)) return { plain: text, mark: text.includes(".") ? "." : undefined };
  if (PLAIN.test(text.replace(",", "."))) return { plain: text.replace(",", "."), mark: "," };
  const [grouped, separator, mark] = GROUPED.exec(text) ?? [];
  if (!grouped) return undefined;
  const implied = separator === "." ? "," : separator === "," ? "." : undefined;
  return { plain: text.replaceAll(separator, "").replace(",", "."), mark: (mark as Mark | undefined) ?? implied };
}

export const isNumeric = (cell: string): boolean => respell(tidy(cell)) !== undefined;

/** Reads the numbers of one file. The first cell that leaves no doubt settles its decimal mark. */
export class NumberReader {
  private mark: Mark | undefined;
  private readonly stated: Mark | undefined;
  private readonly delimiter: string;

  constructor(delimiter: string, stated: Mark | undefined) {
    this.mark = stated;
    this.stated = stated;
    this.delimiter = delimiter;
  }

  get isSettled(): boolean {
    return this.mark !== undefined;
  }

  learn(cells: readonly string[]): void {
    for (let i = 0; i < cells.length && !this.mark; i++) {
      const text = tidy(cells[i]);
      if (!IN_DOUBT.test(text)) this.mark = respell(text)?.mark;
    }
  }

  /** Gives `null` for a gap, and throws where the cell is not a number or could be either of two. */
  read(cell: string): number | null {
    const text = tidy(cell);
    const spelled = respell(text);
    if (!spelled) {
      if (MISSING.test(text)) return null;
      throw new Error(`${show(cell)} is not a finite number`);
    }
    const expected = this.mark ?? (this.delimiter === ";" ? "," : ".");
    if (IN_DOUBT.test(text) && spelled.mark !== expected) {
      if (this.stated) return Number(text.replace(/[.,]/, ""));
      throw new Error(
        `in ${show(text)}, "${spelled.mark}" may mark decimals or thousands; state the decimal mark with --decimal`,
      );
    }
    return Number(spelled.plain);
  }
}
