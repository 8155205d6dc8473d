import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { flatten } from "../../problem/variables.ts";
import { readObservations } from "../../runtime/observations/read.ts";

const FIELDS = [{ name: "x", length: 2 }, { name: "température" }];
const CLEAN = "x_1,x_2,température\n1.5,-2,1200\n0.25,3e-2,7\n";
const EXPECTED = [
  [1.5, -2, 1200],
  [0.25, Math.fround(0.03), 7],
];

async function* chunks(content, size = 2 ** 16) {
  const bytes = Buffer.from(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function read(content, { fields = FIELDS, size, ...options } = {}) {
  const rows = [];
  for await (const { observation, error, labels } of readObservations(chunks(content, size), fields, options)) {
    const values = new Float32Array(fields.reduce((sum, { length }) => sum + (length ?? 1), 0));
    try {
      if (!error) flatten(fields, observation, "observation", values);
      rows.push(error ?? [...Object.values(labels), ...values]);
    } catch (thrown) {
      rows.push(thrown.message);
    }
  }
  return rows;
}

const FORMS = {
  clean: CLEAN,
  "a byte-order mark": `\uFEFF${CLEAN}`,
  "UTF-16": Buffer.from(`\uFEFF${CLEAN}`, "utf16le"),
  "big-endian UTF-16 with no mark": Buffer.from(CLEAN, "utf16le").swap16(),
  "Windows-1252": Buffer.from(CLEAN, "latin1"),
  CRLF: CLEAN.replaceAll("\n", "\r\n"),
  "CR and no last line end": CLEAN.trim().replaceAll("\n", "\r"),
  "semicolons and decimal commas": `sep=;\n${CLEAN.replaceAll(",", ";").replaceAll(".", ",")}`,
  tabs: CLEAN.replaceAll(",", "\t"),
  "NumPy's savetxt": `# ${CLEAN.replaceAll(",", "  ")}`,
  "a title, comments and empty rows": `Run 7, x\n# made today\n\n${CLEAN.replace("\n0.25", "\n,,\n# a pause\n0.25")}`,
  "other order, case and brackets": '"TEMPÉRATURE", X[2] ,x.1,\n"1,200.0",−2,1.5,\n7,0.03,.25,\n',
  "elements counted from 0": CLEAN.replace("x_1,x_2", "x_0,x_1"),
  "two files joined": `${CLEAN.replace("\n0.25", "\nx_1,x_2,température\n0.25")}`,
  "JSON Lines": '{"x":[1.5,-2],"température":1200}\n\n{"observation":{"X[1]":0.25,"x_2":0.03,"température":7}}\n',
  "a JSON list": JSON.stringify(
    [
      { x: [1.5, -2], température: 1200 },
      { x: [0.25, 0.03], température: 7 },
    ],
    null,
    2,
  ),
};

describe("observations", () => {
  test.each(Object.entries(FORMS))("%s reads as the clean file does, however the bytes arrive", async (_, content) => {
    expect(await read(content)).toEqual(EXPECTED);
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 40 }), async (size) => {
      expect(await read(content, { size })).toEqual(EXPECTED);
    });
    await fc.assert(property, { seed: 1, numRuns: 10, examples: [[1]] });
  });

  test("ids, time stamps and row names pass through as text", async () => {
    expect(await read("ID,x_1,x_2,température,timestamp\n007,1,2,3,2026-01-02\n#8,1,2,3,noon")).toEqual([
      ["007", "2026-01-02", 1, 2, 3],
      ["#8", "noon", 1, 2, 3],
    ]);
    expect(await read(",x_1,x_2,température\n0,1,2,3")).toEqual([["0", 1, 2, 3]]);
    expect(await read('"x_1" "x_2" "température"\n"a" 1 2 3')).toEqual([["a", 1, 2, 3]]);
  });

  test("text keeps its line breaks and its code page, and a total is no observation", async () => {
    const header = "id,x_1,x_2\n";
    const options = { fields: [FIELDS[0]] };
    expect(await read(`${header}"a\nb",1,2\nTotal,1,2`, options)).toEqual([
      ["a\nb", 1, 2],
      expect.stringMatching(/Line 4 .* total/),
    ]);
    expect(
      await read(Buffer.from(`${header}\xe4\xe0,1,2`, "latin1"), { ...options, encoding: "windows-1251" }),
    ).toEqual([["да", 1, 2]]);
  });

  test("a vector may run down a column, or stand alone with no header", async () => {
    expect(await read("id,x,température\na,1,5\nb,3,6\na,2,5\nb,4,")).toEqual([
      ["a", 1, 2, 5],
      ["b", 3, 4, 6],
    ]);
    for (const content of ["1\n2\n", "1,2\n", "x\n1\n2", "[1, 2]"])
      expect(await read(content, { fields: [FIELDS[0]] })).toEqual([[1, 2]]);
  });

  test.each([
    ["1,NA,3", /"x_2" is missing/],
    ["1,two,3", /Line 2, column "x_2": "two"/],
    ["1,0x10,3", /"0x10" is not a finite number/],
    ["1,2", /2 cells where the header has 3/],
    ["1,2,3,4", /4 cells/],
    ['1,"2,3', /never closed/],
    ['1,"2,345",3', /decimals or thousands/],
    ["#N/A,2,3", /"x_1" is missing/],
    ["1,1e39,3", /"x_2" must fit/],
  ])("the bad row %s is reported and the next is read", async (row, message) => {
    expect(await read(`x_1,x_2,température\n${row}\n4,5,6\n`)).toEqual([expect.stringMatching(message), [4, 5, 6]]);
  });

  test("a number that could be one or a thousand is settled by the file or by the user, never by a guess", async () => {
    const content = "x_1;x_2;température\n1.234;2;3";
    expect(await read(content)).toEqual([expect.stringMatching(/--decimal/)]);
    expect(await read(content, { decimal: "," })).toEqual([[1234, 2, 3]]);
    expect(await read(content.replace(";2;", ";2.5;"))).toEqual([[Math.fround(1.234), 2.5, 3]]);
  });

  test("a bad line of JSON Lines spoils only itself", async () => {
    const good = '{"x":[1,2],"température":3}';
    expect(await read(`{"x":[1,\n${good}\n{"x":[NaN,2],"température":3}`)).toEqual([
      expect.stringMatching(/Line 1/),
      [1, 2, 3],
      '"x_1" is missing.',
    ]);
  });

  test.each([
    ["", /empty/],
    ["x_1,température\n1,2", /no column for x_2/],
    ["x_1,x_2,température,y\n1,2,3,4", /"y" is not part/],
    ["x_1,x_2,X_2,température\n1,2,3,4", /Two columns stand for "x_2"/],
    ["1,2,3", /no header/],
    ["PK\x03\x04...", /zip archive/],
    ['{\n  "x": [1,', /not valid JSON/],
  ])("the file %j is refused", (content, message) => expect(read(content)).rejects.toThrow(message));
});
