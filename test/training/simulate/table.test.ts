import { describe, expect, test } from "vitest";
import { parseParameterList } from "../../../training/simulate/table/parameter-list.ts";
import { readSimulations } from "../../../training/simulate/table/read.ts";

async function* bytesOf(content) {
  yield Buffer.from(content);
}

test.each([
  "id,k,kind,gain,t,y\n1,3,b,,0,5\n1,3,b,,1,6\n2,4,a,0.5,0,7\n",
  '{"k":3,"kind":"b","gain":null,"trace":[{"t":0,"y":5},{"t":1,"y":6}]}\n{"k":4,"kind":"a","gain":0.5,"trace":[{"t":0,"y":7}]}',
])("a table of simulations may hold series, gaps, integers and categories: %j", async (content) => {
  const { parameters, observation, pairs } = await readSimulations(
    bytesOf(content),
    parseParameterList("k=0..9,kind=a|b"),
    { optional: "gain", series: "trace=t,y" },
  );
  expect(parameters).toMatchObject([{ support: { integer: true } }, { labels: ["a", "b"] }]);
  expect(observation).toMatchObject([
    { name: "gain", optional: true },
    { name: "trace", records: { kind: "series", min: 1, max: 2, time: "t" } },
  ]);
  expect([...pairs.theta.data]).toEqual([3, 1, 4, 0]);
  expect(pairs.x.data.join()).toBe("NaN,1,0,5,1,1,6,0.5,1,0,7,0,0,0");
});

async function* chunks(content, size = 2 ** 16) {
  const bytes = Buffer.from(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

describe("tables of simulations", () => {
  const table = (content, list = "mu=-2..2,sigma=0..") => readSimulations(chunks(content), parseParameterList(list));

  test("bounds are parsed", () => {
    expect(
      parseParameterList("mu=-2..2, sigma=0..,shift,top=..1e3,p=0.5..0.9").map(({ support }) => [
        support.low,
        support.high,
      ]),
    ).toEqual([
      [-2, 2],
      [0, Infinity],
      [-Infinity, Infinity],
      [-Infinity, 1000],
      [0.5, 0.9],
    ]);
    for (const list of ["mu=2..1", "mu=1", "mu=a..b", "mu,,nu", "mu=0...9"])
      expect(() => parseParameterList(list)).toThrow(/Write the parameters/);
  });

  test("parameters keep their listed order, numbered columns make a vector, and the index is not data", async () => {
    const { observation, pairs } = await table(",y[2],Sigma,z,mu,y[1]\n0,1,2,3,-1,5\n1,6,7,8,1,10\n");
    expect(observation).toEqual([{ name: "y", length: 2 }, { name: "z" }]);
    expect([...pairs.theta.data]).toEqual([-1, 2, 1, 7]);
    expect([...pairs.x.data]).toEqual([5, 1, 3, 10, 6, 8]);
  });

  test.each([
    ["mu,y\n1,2", /no column for sigma/],
    ["mu,sigma\n1,2", /none for the observation/],
    ["mu,sigma,y,y\n1,2,3,4", /Two columns/],
    ["mu,sigma,y\n1,2,3\n1,2,", /Simulation 2 \(line 3\): "y" is missing.*--optional/],
    ["mu,sigma,y\n1,-2,3", /"sigma" is -2, which is outside its bounds/],
    ["mu,sigma,y\n", /no rows/],
  ])("the table %j is refused", (content, message) => expect(table(content)).rejects.toThrow(message));
});

describe("given values", () => {
  const TABLE = "id,k,dose,index,w_1,w_2,time,y\n1,0.5,3,7,1,2,0,5\n1,0.5,3,7,1,2,1,6\n2,0.25,4,8,3,4,0,7\n";
  const read = (options) =>
    readSimulations(bytesOf(TABLE), parseParameterList("k"), { set: "points=time,y", ...options });

  test.each(["index,w,points.time", "index, W, time"])(
    "%j marks columns, vectors and records' fields",
    async (given) => {
      const { observation, pairs } = await read({ given });
      expect(observation.map(({ records, ...field }) => records?.fields ?? field)).toEqual([
        { name: "dose" },
        { name: "index", given: true },
        { name: "w", length: 2, given: true },
        [{ name: "time", given: true }, { name: "y" }],
      ]);
      expect(pairs.x.data.slice(0, pairs.x.width).join()).toBe("3,7,1,2,1,0,5,1,1,6");
    },
  );

  test.each([
    [{ given: "dos" }, /"dos" is listed as given, but is no field. The fields: dose, w, points.time, points.y/],
    [{ given: "k" }, /both as a parameter and as given/],
    [{ given: "dose", optional: "dose" }, /cannot be optional/],
    [{ given: "dose,w,time,y" }, /none that is observed/],
    [{ given: "time", set: ["a=time", "b=time,y"] }, /any of a.time, b.time/],
    [{ given: ["dose"] }, /must be text/],
  ])("%j is refused", (options, why) => expect(read(options)).rejects.toThrow(why));
});
