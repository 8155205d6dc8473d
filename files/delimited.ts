/** Finds the header and the delimiter of a CSV-like file, and splits its rows. */
import { splitCells } from "./cells.ts";
import { isComment, type Line, type LineBatches, peek, type ReadOptions } from "./lines.ts";
import { isNumeric, NumberReader } from "./numbers.ts";

export interface Cells {
  readonly line: number;
  readonly cells: string[];
  /** Set where the row does not fit the header. */
  readonly error?: string;
}

export interface Sheet {
  /** Absent where the file starts with numbers. */
  readonly header: string[] | undefined;
  readonly numbers: NumberReader;
  readonly rows: AsyncGenerator<Cells[]>;
  /** What `line` counts, for messages. Default "Line". */
  readonly unit?: string;
}

/** The share of the wanted columns that a line names, from 0 to 1. */
export type Recognise = (cells: string[]) => number;

const DELIMITERS = ["\t", ";", ",", "|", " "];
/** How far down a header is looked for. */
const PREAMBLE = 200;
/** How far a quoted cell may run on, so that a stray quote cannot swallow the file. */
const LINES_PER_CELL = 20;
/** NumPy writes its header as a comment. That scores a little less, so a true header that repeats it is preferred. */
const COMMENT_SCORE = 0.999;

function split(text: string, delimiter: string): string[] | undefined {
  return splitCells(delimiter === " " ? text.trim().replace(/\s+/g, " ") : text, delimiter);
}

function dropTrailingBlanks(cells: string[], least = 0): string[] {
  let end = cells.length;
  while (end > least && cells[end - 1].trim() === "") end--;
  return end === cells.length ? cells : cells.slice(0, end);
}

interface Layout {
  readonly line: number;
  readonly delimiter: string;
  readonly header: string[] | undefined;
  readonly score: number;
}

function findHeader(lines: Line[], recognise: Recognise): Layout | undefined {
  let best: Layout | undefined;
  for (const line of lines.slice(0, PREAMBLE)) {
    const text = line.text.replace(/^\s*#+ ?/, "");
    for (const delimiter of [...DELIMITERS.filter((each) => text.includes(each)), ","]) {
      const header = dropTrailingBlanks(split(text, delimiter) ?? []);
      const score = recognise(header) * (isComment(line) ? COMMENT_SCORE : 1);
      if (score > (best?.score ?? 0)) best = { line: line.number, delimiter, header, score };
    }
    if (best?.score === 1) break;
  }
  return best;
}

/** With no name recognised, the file is bare numbers, or else its first line is a header of other names. */
function guessLayout(lines: Line[], { decimal }: ReadOptions): Layout {
  const first = lines.find((line) => !isComment(line) && !/^sep=.$/i.test(line.text));
  if (!first) throw new Error("The file is empty.");
  const delimiter = DELIMITERS.find((each) => each !== decimal && first.text.trim().includes(each)) ?? ",";
  const cells = dropTrailingBlanks(split(first.text, delimiter) ?? [first.text]);
  const isData = cells.filter(isNumeric).length > cells.length / 2;
  return { line: first.number - Number(isData), delimiter, header: isData ? undefined : cells, score: 0 };
}

export async function openSheet(batches: LineBatches, recognise: Recognise, options: ReadOptions): Promise<Sheet> {
  // Stop reading once a line names every column, even in a comment, and a row follows it.
  const isSettled = (lines: Line[]): boolean => {
    const found = findHeader(lines, recognise);
    const hasData = (line: Line): boolean => !isComment(line) && line.number > (found?.line ?? Infinity);
    return lines.length >= PREAMBLE || ((found?.score ?? 0) > 0.99 && lines.some(hasData));
  };
  const { head, all } = await peek(batches, isSettled);
  let { line: headerLine, header, delimiter } = findHeader(head, recognise) ?? guessLayout(head, options);
  if (options.decimal === "," && delimiter === "," && (header?.length ?? 1) === 1) delimiter = ";";
  const skipped = head.filter((line) => line.number < headerLine && !isComment(line)).length;
  if (skipped > 0) options.note?.(`The header is on line ${headerLine}; the text above it is not read.`);
  // R leaves its quoted row names out of the header.
  const firstRow = head.find((line) => line.number > headerLine && !isComment(line))?.text ?? "";
  const isNamed = /^"[^"]*"[^"]*$/.test(firstRow);
  if (header && isNamed && dropTrailingBlanks(split(firstRow, delimiter) ?? []).length === header.length + 1)
    header = ["", ...header];

  function parseRow({ number: line, text }: Line): Cells {
    const found = split(text, delimiter);
    if (!found) return { line, cells: [], error: "a quotation mark is never closed" };
    const cells = dropTrailingBlanks(found, header?.length);
    if (!header || cells.length === header.length) return { line, cells };
    const hint =
      cells.length > header.length && delimiter === ","
        ? " (decimal commas need quotes, or semicolons between cells)"
        : "";
    return { line, cells, error: `it has ${cells.length} cells where the header has ${header.length}${hint}` };
  }
  // A lone quoted blank is how pandas writes a gap in a single column.
  const isContent = ({ cells, error }: Cells): boolean =>
    (cells.length === 0 && error !== undefined) ||
    ((cells.length === 1 || cells.some((cell) => cell.trim() !== "")) &&
      !cells.every((cell, i) => cell === header?.[i]));
  // A line such as "#12,0.5,0.7" is a row whose id starts with a hash.
  const isSkipped = (line: Line): boolean =>
    isComment(line) && !(/^#\S/.test(line.text) && (header?.length ?? 0) > 1 && !parseRow(line).error);

  /** A quoted cell may hold line breaks. A quote that the next lines do not close spoils only its own line. */
  function readRow(lines: readonly Line[], i: number): { row: Cells; extra: number } {
    const row = parseRow(lines[i]);
    let { text } = lines[i];
    for (let extra = 1; row.error && row.cells.length === 0 && extra <= LINES_PER_CELL && lines[i + extra]; extra++) {
      text += `\n${lines[i + extra].text}`;
      const joined = parseRow({ number: row.line, text });
      if (!joined.error) return { row: joined, extra };
      if (joined.cells.length > 0) break;
    }
    return { row, extra: 0 };
  }

  async function* rows(): AsyncGenerator<Cells[]> {
    for await (const lines of all) {
      const found: Cells[] = [];
      for (let i = 0; i < lines.length; i++) {
        if (lines[i].number <= headerLine || isSkipped(lines[i])) continue;
        const { row, extra } = readRow(lines, i);
        if (isContent(row)) found.push(row);
        i += extra;
      }
      yield found;
    }
  }
  return { header, numbers: new NumberReader(delimiter, options.decimal), rows: rows() };
}
