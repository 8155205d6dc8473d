import { parse } from "csv-parse/sync";
import { stringify } from "csv-stringify/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { splitCells } from "../../files/cells.ts";

test("a line is split as csv-parse splits it", () => {
  const cell = fc.string({ unit: fc.constantFrom(...'ab1,;"\t|\né') }).filter((text) => !text.startsWith("\t"));
  const property = fc.property(
    fc.array(cell, { minLength: 2 }),
    fc.constantFrom(..."\t;,|"),
    fc.boolean(),
    (cells, delimiter, quoted) => {
      const line = stringify([cells], { delimiter, quoted, eof: false });
      expect(splitCells(line, delimiter)).toEqual(parse(line, { delimiter })[0]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each([
  ['1, "a, b" ,2', ["1", "a, b", "2"]],
  ['5" disk,"1"5', ['5" disk', '"1"5']],
  ['"a"",1', undefined],
])("a stray quotation mark in %s is never dropped", (line, cells) => expect(splitCells(line, ",")).toEqual(cells));
