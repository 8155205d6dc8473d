/**
 * Splits one line into its cells, or gives nothing where a quotation mark is never closed. A quotation mark that does
 * not enclose a whole cell is kept as text.
 *
 * A CSV library would be a quarter of a Worker's code. Tests compare this function with one.
 */
export function splitCells(line: string, delimiter: string): string[] | undefined {
  if (!line.includes('"')) return line.split(delimiter);
  const skipsSpaces = delimiter !== " " && delimiter !== "\t";
  const cells: string[] = [];
  for (let at = 0; at <= line.length; ) {
    while (skipsSpaces && (line[at] === " " || line[at] === "\t")) at++;
    let close = at;
    if (line[at] === '"') {
      close = line.indexOf('"', at + 1);
      while (close >= 0 && line[close + 1] === '"') close = line.indexOf('"', close + 2);
      if (close < 0) return undefined;
    }
    const next = line.indexOf(delimiter, close);
    const end = next < 0 ? line.length : next;
    const isQuoted = close > at && line.slice(close + 1, end).trim() === "";
    cells.push(isQuoted ? line.slice(at + 1, close).replaceAll('""', '"') : line.slice(at, end));
    at = end + 1;
  }
  return cells;
}

/** A spreadsheet would run text that starts with = + - or @ as a formula. */
export const escapeFormula = (text: string): string =>
  /^[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text;
