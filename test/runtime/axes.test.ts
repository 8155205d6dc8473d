import { describe, expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { vector } from "../../problem/index.ts";
import { toGraphInputs } from "../../problem/observation.ts";
import { csv, npy, npz, readFile } from "../support/observations.ts";

const GRID = [0, 0.5, 1, 1.5, 2, 2.5];
/** At twice the spacing, which also looks like row numbers. */
const DOUBLED = range(6);
const y = [9, 6, 4, 3, 2.5, 1];
const onAxis = (axis) => [{ name: "y", length: axis.values.length, axis }];
const DECAY = onAxis({ name: "time", values: GRID, unit: "s" });
const BOTH_GRIDS =
  /0, 1, 2, …, 5 \(6 points\), but the model was trained on "time" at 0, 0.5, 1, …, 2.5 \(6 points\), in s/;

const spread = (name, list) => Object.fromEntries(list.map((value, i) => [`${name}_${i + 1}`, [value]]));
const FORMS = {
  "long CSV": (x, title = "time") => csv({ [title]: x, y }),
  "long CSV with an id and pandas' index": (x, title = "time") =>
    csv({ "": range(6), id: x.map(() => "a"), y, [title]: x }),
  "long CSV with decimal commas": (x, title = "time") => csv({ [title]: x, y }, ";").replace(/\.(?=\d)/g, ","),
  JSON: (x, title = "time") => JSON.stringify({ [title]: x, y }),
  "a request's body": (x, title = "time") => JSON.stringify({ [title]: x, observation: { y } }),
  "JSON Lines of points": (x, title = "time") => x.map((at, i) => JSON.stringify({ [title]: at, y: y[i] })).join("\n"),
  ".npz": (x, title = "time") => npz({ [title]: x, y }),
};
const NAMELESS = {
  "wide CSV": (x) => csv({ ...spread("y", y), ...spread("Time", x) }),
  "JSON with numbered keys": (x) => JSON.stringify({ y, ...Object.fromEntries(x.map((at, i) => [`time_${i}`, at])) }),
  "two bare rows": (x) => `${x}\n${y}`,
  "two lists": (x) => JSON.stringify([x, y]),
  "two rows of .npy": (x) => npy([x, y]),
};
const TITLES = ["TIME", "Time (s)", "time [sec]", "time/s", "time_s", "t", "x", "timestamp", "date", "seconds", "Zeit"];

describe.each(Object.entries({ ...FORMS, ...NAMELESS }))("%s", (form, write) => {
  test("is answered on the grid, and refused off it, however the x values are named", async () => {
    for (const title of ["time", ...(form in FORMS ? TITLES : [])]) {
      const [observation, ...rest] = (await readFile(write(GRID, title), DECAY)).found;
      expect([toGraphInputs(DECAY, observation).observation.data.join(), rest], title).toEqual([y.join(), []]);
      const { found } = await readFile(write(DOUBLED, title), DECAY);
      expect(found, title).toEqual([expect.stringMatching(BOTH_GRIDS)]);
      expect(found[0]).toMatch(/point 2, which is 1 and not 0.5.*retrain on yours.*declare "time" as a given value/);
    }
  });
});

test("the library checks x values under the axis' name, and takes no others", () => {
  expect(toGraphInputs(DECAY, { y, time: Float32Array.from(GRID) })).toEqual(toGraphInputs(DECAY, { y }));
  expect(() => toGraphInputs(DECAY, { y, time: DOUBLED })).toThrow(BOTH_GRIDS);
  expect(() => toGraphInputs(DECAY, { y, time: GRID.slice(1) })).toThrow(/5 points/);
  expect(() => toGraphInputs(DECAY, { y, time: 3 })).toThrow(/list of 6 numbers/);
  expect(() => toGraphInputs(DECAY, { y, t: GRID })).toThrow(/"t" is not part/);
  expect(() => vector(3, { axis: { name: "t", values: [1, 2] } })).toThrow(/list of 3 values/);
});

test("x values may be rounded, but not shifted", () => {
  const values = range(50).map((i) => (10 * i) / 49);
  const check = (t) => () => toGraphInputs(onAxis({ name: "t", values }), { y: values, t });
  expect(check(values.map((t) => Number(t.toFixed(2))))).not.toThrow();
  expect(check(values.map((t) => t + 0.01))).toThrow(/point 1, which is 0.01 and not 0/);
});

test.each([
  [{ "time (min)": GRID, y }, /unit is "min", and the model's is "s"/],
  [{ time_ms: GRID, y }, /unit is "ms"/],
  [{ hours: GRID, y }, /unit is "hours"/],
  [{ time: GRID.toReversed(), y }, /same points in another order/],
  [{ time: [0, 1, 0.5, 1.5, 2, 2.5], y }, /same points in another order/],
  [{ time: GRID.with(2, ""), y }, /^Line 4, column "time": "" is not an x value/],
  [{ time: [...GRID, ...GRID], y: [...y, ...y] }, /column named "id"/],
  [{ index: [0, 2, 4, 6, 8, 10], y }, /"index" is 0, 2, 4/],
  [{ "": [5, 4, 3, 2, 1, 0], y }, /5, 4, 3/],
  [{ row: range(6), time: DOUBLED, y }, BOTH_GRIDS],
  [{ time: DOUBLED.map((s) => `10:00:0${s}`), y }, /Counted from "10:00:00", "time" gives 0, 1, 2/],
  [{ time: GRID, dy: y, y }, /"dy" is not part of the observation/],
])("%j is refused", async (columns, why) => {
  expect((await readFile(csv(columns), DECAY)).found).toEqual([expect.stringMatching(why)]);
});

test.each([
  { y },
  { index: range(6), y },
  { frame: range(6), y },
  { Row: range(6).map((i) => i + 1), y },
  { "": [5, 4, 3, 2, 1, 0], time: GRID, y },
  { time: y.map(() => "2024-01-31 10:00"), y },
  { time: GRID.map((s) => `10:00:0${s}`), y },
  { time: GRID, timestamp: y.map((_, i) => 1.7e9 + i * i), notes: y, y },
])("%j is answered", async (columns) => {
  expect(await readFile(csv(columns), DECAY)).toEqual({ found: [{ y }], notes: [] });
});

test("each observation of a file has its own x values checked", async () => {
  const long = csv({ id: [..."aaaaaabbbbbb"], time: [...DOUBLED, ...GRID], y: [...y, ...y] });
  for (const content of [long, npz({ time: [DOUBLED, GRID], y: [y, y] })])
    expect((await readFile(content, DECAY)).found).toEqual([expect.stringMatching(BOTH_GRIDS), { y }]);
  // As many curves as points, so that the x values could pass for a time stamp of each.
  const { found } = await readFile(npz({ timestamp: DOUBLED, y: y.map(() => y) }), DECAY);
  expect(found).toEqual(y.map(() => expect.stringMatching(BOTH_GRIDS)));
  expect((await readFile(npz({ time: GRID, date: [7, 8], y: [y, y] }), DECAY)).found).toEqual([{ y }, { y }]);
});

test("two vectors are checked against their own axes", async () => {
  const fields = [...DECAY, { name: "z", length: 2, axis: { name: "depth", values: [3, 7] } }];
  const read = async (rest) => (await readFile(JSON.stringify({ y, z: [1, 2], ...rest }), fields)).found;
  expect(await read({ t: GRID, Depth: [3, 7] })).toEqual([{ y, z: [1, 2] }]);
  expect(await read({ t: GRID, depth: [3, 8] })).toEqual([expect.stringMatching(/"depth" is 3, 8/)]);
  expect(await read({ t: DOUBLED, depth: [3, 7] })).toEqual([expect.stringMatching(BOTH_GRIDS)]);
});

describe("on a daily axis", () => {
  const DAILY = onAxis({ name: "day", values: [1, 2, 3, 4, 5, 6] });
  const dates = (days, write = (date) => date.toISOString().slice(0, 10)) =>
    days.map((day) => write(new Date(Date.UTC(1978, 0, 28 + day, 8 + day)), day));
  const SPELLINGS = {
    ISO: undefined,
    "ISO with hours that vary": (date) => date.toISOString(),
    "day first": (date) => `${date.getUTCDate()}.${date.getUTCMonth() + 1}.1978`,
    "month first": (date) => `${date.getUTCMonth() + 1}/${date.getUTCDate()}/78`,
    "a month's name": (date) => date.toUTCString().slice(5, 16),
    "eight digits": (date) => date.toISOString().slice(0, 10).replaceAll("-", ""),
    "a spreadsheet's count": (_, day) => 28_518 + day,
    "Unix time in ms": (date) => date.getTime(),
  };

  test.each(Object.entries(SPELLINGS))("dates as %s must be a day apart", async (_, write) => {
    const read = (days) => readFile(csv({ Date: dates(days, write), y }), DAILY);
    expect(await read(range(6))).toEqual({ found: [{ y }], notes: [] });
    expect((await read([0, 1, 2, 4, 5, 6])).found).toEqual([expect.stringMatching(/point 4 .*which is 5 and not 4/)]);
  });

  test("dates out of order are sorted, with a note", async () => {
    const order = [5, 0, 3, 1, 4, 2];
    const shuffled = { date: dates(order), y: order.map((i) => y[i]) };
    for (const content of [csv(shuffled), JSON.stringify(shuffled)])
      expect(await readFile(content, DAILY)).toEqual({ found: [{ y }], notes: [expect.stringMatching(/sorted/)] });
  });

  test.each([
    [{ day: range(6).map((i) => i + 1), date: dates([0, 2, 4, 6, 8, 10]), y }, /gives 1, 3, 5/],
    [{ date: dates([0, 1, 1, 3, 4, 5]), y }, /point 3/],
    [{ week: range(6).map((i) => i + 1), y }, /unit is "week"/],
    [{ day: range(6).map((i) => i + 2), y }, /is 2, 3, 4/],
    [{ date: [..."abcdef"], y }, /"a" is not an x value/],
    [{ date: [...dates(range(6)), "Total"], y: [...y, 25.5] }, /^Line 8, column "date": "Total" is not/],
  ])("%j is refused", async (columns, why) => {
    expect((await readFile(csv(columns), DAILY)).found).toEqual([expect.stringMatching(why)]);
  });

  test("days may count from 0, with a note, whereas a quantity may not", async () => {
    const notes = [expect.stringMatching(/its 0 is taken for the model's day 1/)];
    expect(await readFile(csv({ day: range(6), y }), DAILY)).toEqual({ found: [{ y }], notes });
    const { found } = await readFile(csv({ dose: range(6), y }), onAxis({ ...DAILY[0].axis, name: "dose" }));
    expect(found).toEqual([expect.stringMatching(/is 0 and not 1/)]);
  });
});

test("months are counted by the calendar, and time stamps along a spectrum are only labels", async () => {
  const content = csv({ date: range(6).map((i) => `2023-0${i + 1}-01`), y });
  for (const name of ["month", "channel"])
    expect((await readFile(content, onAxis({ name, values: range(6) }))).found).toEqual([{ y }]);
  expect((await readFile(content, onAxis({ name: "t", values: range(6) }))).found[0]).toMatch(/no unit of time/);
});

test.each([csv({ time: DOUBLED, y }), JSON.stringify({ time: DOUBLED, y }), npz({ time: DOUBLED, y })])(
  "a model with no axis says that it cannot check x values: case %#",
  async (content) => {
    const notes = [expect.stringMatching(/"time" is not checked/)];
    expect(await readFile(content, [{ name: "y", length: 6 }])).toEqual({ found: [{ y }], notes });
  },
);

describe.each(["t", "time"])("a curve whose %s and error bars are given", (name) => {
  const columns = { [name]: [0, 1, 2], dy: [0.1, 0.2, 0.1], y: [9, 6, 4] };
  const members = [{ name, given: true }, { name: "dy", given: true }, { name: "y" }];
  const points = range(3).map((i) => ({ [name]: columns[name][i], dy: columns.dy[i], y: columns.y[i] }));
  const files = [
    csv(columns),
    csv(columns).toUpperCase(),
    JSON.stringify(columns),
    JSON.stringify(points),
    npz(columns),
  ];

  test.each(files)("is one observation, as a set or as three vectors: case %#", async (content) => {
    const asSet = [{ name: "points", records: { kind: "set", fields: members, min: 1, max: 9 } }];
    const asVectors = members.map((member) => ({ ...member, length: 3 }));
    expect(await readFile(content, asSet)).toEqual({ found: [{ points }], notes: [] });
    expect(await readFile(content, asVectors)).toEqual({ found: [columns], notes: [] });
  });
});
