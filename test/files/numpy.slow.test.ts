/** Files written by real NumPy and pandas, and answers opened by real NumPy and ArviZ. */

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { openFile } from "../../files/file.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { psis } from "../../numerics/psis.ts";
import { toGraphInputs } from "../../problem/observation.ts";
import { readObservations } from "../../runtime/observations/read.ts";
import { parseParameterList } from "../../training/simulate/table/parameter-list.ts";
import { readSimulations } from "../../training/simulate/table/read.ts";
import { posterity, scratchFolder } from "../support/commands.ts";
import { installPython, PYTHON } from "../support/python.ts";
import { expectAllNear } from "../support/statistics.ts";

const scratch = scratchFolder();
const PRELUDE = "import json, numpy as np, pandas as pd\na = np.array([[1, 2], [3, 4], [5, 6]])\nnan = np.nan\n";
const python = (code) => execFileSync(PYTHON, ["-c", PRELUDE + code], { cwd: scratch, encoding: "utf8" });

const VECTOR = [{ name: "x", length: 2, optional: true }];
const SCALARS = [{ name: "p" }, { name: "q" }];
const SET = [{ name: "trials", records: { kind: "set", fields: SCALARS, min: 1, max: 9 } }];
const ROWS = ["1,2", "3,4", "5,6"];
const RECORDS = ["1,1,2,1,3,4,1,5,6"];
const CASES = [
  ...["'<f8'", "'>f4'", "'f2'", "'i8'", "'>u2'"].map((type) => [`np.save(f, a.astype(${type}))`, VECTOR, ROWS]),
  ["np.save(f, np.asfortranarray(a))", VECTOR, ROWS],
  ["np.save(f, np.array([nan, 0]))", VECTOR, ["NaN,0"]],
  ["np.save(f, np.array([[1], [2]]))", VECTOR, ["1,2"]],
  ["np.save(f, a)", SCALARS, ROWS],
  ["np.save(f, a)", SET, RECORDS],
  ["np.save(f, np.asfortranarray(np.stack([a, a])))", SET, [...RECORDS, ...RECORDS]],
  ["np.save(f, np.array([('é', 2, 1)], [('id', 'U4'), ('Q', 'i4'), ('p', 'f8')]))", SCALARS, ["é 1,2"]],
  ["np.save(f, pd.DataFrame(a, columns=['p', 'q']).to_records(index=False))", SET, RECORDS],
  ["np.savez(f, a)", VECTOR, ROWS],
  ["np.savez(f, x=a[0])", VECTOR, ["1,2"]],
  ["np.savez_compressed(f, x=a, id=['u', 'v', 'w'])", VECTOR, ["u 1,2", "v 3,4", "w 5,6"]],
  ["np.savez(f, p=a[:, 0], q=9)", SCALARS, ["1,9", "3,9", "5,9"]],
  ["np.savez(f, q=a[:, 1], p=a[:, 0])", SET, RECORDS],
  ["np.savez(f, trials=a)", SET, RECORDS],
  ["np.savetxt(f, a, header='x_1 x_2')", VECTOR, ROWS],
  ["pd.DataFrame(a * 1.0, columns=['p', 'q']).to_csv(f, sep=';', decimal=',', encoding='utf-16')", SET, RECORDS],
  ["np.save(f, np.array([{}]))", VECTOR, /Python objects/],
  ["np.save(f, a); f.truncate(f.tell() - 3)", VECTOR, /cut short/],
  ["np.save(f, a); np.save(f, a)", VECTOR, /More data follow/],
  ["np.savez(f, p=[1, 2], q=[1, 2, 3])", SCALARS, /"q" has 3 rows, but "p" has 2/],
];
const TABLES = ["np.save(f, np.c_[a[:, 0] / 2, a])", "np.savez(f, x=a, mu=a[:, 0] / 2)"];

beforeAll(() => {
  installPython("numpy", "pandas", "arviz<1");
  const writers = [...CASES.map(([code], i) => [`case${i}`, code]), ...TABLES.map((code, i) => [`table${i}`, code])];
  python(writers.map(([file, code]) => `with open('${file}', 'wb') as f: ${code}`).join("\n"));
});

async function read(file, fields) {
  const rows = [];
  for await (const { observation, error, labels } of readObservations(
    (await openFile(join(scratch, file))).bytes,
    fields,
  )) {
    rows.push(
      error ?? [...Object.values(labels), Object.values(toGraphInputs(fields, observation))[0].data.join()].join(" "),
    );
  }
  return rows;
}

test.each(CASES.map((each, i) => [...each, i]))("%s", async (_, fields, expected, i) => {
  if (expected instanceof RegExp) await expect(read(`case${i}`, fields)).rejects.toThrow(expected);
  else expect(await read(`case${i}`, fields)).toEqual(expected);
});

test.each(TABLES.map((code, i) => [code, i]))("a table of simulations from %s", async (_, i) => {
  const { observation, pairs } = await readSimulations(
    (await openFile(join(scratch, `table${i}`))).bytes,
    parseParameterList("mu"),
  );
  expect([observation, pairs.theta.data.join(), pairs.x.data.join()]).toEqual([
    [{ name: "x", length: 2 }],
    "0.5,1.5,2.5",
    ROWS.join(),
  ]);
});

test("NumPy and ArviZ open the draws, of one observation and of many", () => {
  const inputs = { one: readFileSync("models/two-moons/observation.json"), many: "x_1,x_2\n0,0\noops,0\n0.1,0.2\n" };
  const infer = (input, format, options) =>
    posterity(["infer", "models/two-moons", "-", "--seed", "1", "--draws", "50", "--format", format], {
      input,
      ...options,
    });
  for (const [name, input] of Object.entries(inputs)) {
    for (const format of ["npy", "arviz"])
      writeFileSync(
        join(scratch, `${name}.${format}`),
        infer(Buffer.from(input), format, { encoding: "buffer" }).stdout,
      );
  }
  const opened = python(`
import arviz as az
def posterior(path):
    if hasattr(az, "from_json"):
        return az.from_json(path).posterior
    return az.from_dict(json.load(open(path))).posterior
one, many = np.load("one.npy"), np.load("many.npy")
print(json.dumps({
    "shapes": [one.shape, many.shape, posterior("one.arviz")["theta_2"].shape, posterior("many.arviz")["theta_2"].shape],
    "gaps": [bool(np.isnan(many[1]).all()), bool(np.isnan(posterior("many.arviz")["theta_2"].values[0, :, 1]).all())],
    "draws": [one[:, 1].tolist(), many[0, :, 1].tolist(), posterior("one.arviz")["theta_2"].values[0].tolist()],
}))`);
  const draws = infer(inputs.one, "json").answers()[0].samples.theta_2;
  expect(JSON.parse(opened)).toEqual({
    shapes: [
      [50, 2],
      [3, 50, 2],
      [1, 50],
      [1, 50, 3],
    ],
    gaps: [true, true],
    draws: [draws, draws, draws],
  });
});

test("PSIS gives ArviZ's weights and k̂", () => {
  const cases = [100, 1000, 4000].flatMap((count) =>
    [0.3, 0.8, 1.2].map((sigma) =>
      Array.from(createGenerator(count).normals(count), (z) => (z * z * (1 - sigma * sigma)) / 2),
    ),
  );
  writeFileSync(join(scratch, "ratios.json"), JSON.stringify(cases));
  const theirs = python(`
import arviz as az
results = [az.psislw(np.array(each)) for each in json.load(open("ratios.json"))]
print(json.dumps([[float(k), *np.asarray(logs).tolist()] for logs, k in results]))`);
  for (const [i, expected] of JSON.parse(theirs).entries()) {
    const { kHat, weights } = psis(cases[i]);
    expectAllNear([kHat, ...weights.map(Math.log)], expected, 1e-8);
  }
});
