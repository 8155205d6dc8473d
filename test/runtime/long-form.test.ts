import { expect, test } from "vitest";
import { toGraphInputs } from "../../problem/observation.ts";
import { readObservations } from "../../runtime/observations/read.ts";

async function* bytesOf(content) {
  yield Buffer.from(content);
}

const collection = (name, fields, kind = "set") => ({ name, records: { kind, fields, min: 1, max: 5 } });
const TRIALS = [{ name: "dose" }, collection("trials", [{ name: "rt" }, { name: "choice" }])];

async function read(content, fields = TRIALS) {
  const rows = [];
  for await (const { observation, error, labels } of readObservations(bytesOf(content), fields)) {
    rows.push(
      error ?? [
        ...Object.values(labels),
        ...Object.values(toGraphInputs(fields, observation)).map(({ data }) => data.join()),
      ],
    );
  }
  return rows;
}

test.each([
  "id,dose,rt,choice\na,7,0.5,1\nb,8,2,1\na,7,0.75,0\n",
  ";ID;Trials.RT;trials_choice;dose\n0;a;0,5;1;7\n1;a;0,75;0;\n2;b;2;1;8\n",
  '{"id":"a","dose":7,"rt":0.5,"choice":1}\n{"id":"a","dose":7,"rt":0.75,"choice":0}\n{"id":"b","dose":8,"rt":2,"choice":1}',
  '[{"id":"a","dose":7,"trials":[{"rt":0.5,"choice":1},{"rt":0.75,"choice":0}]},{"id":"b","dose":8,"trials":{"rt":[2],"choice":[1]}}]',
])("a set reads alike in each form: %j", async (content) => {
  expect(await read(content)).toEqual([
    ["a", "7", "1,0.5,1,1,0.75,0"],
    ["b", "8", "1,2,1"],
  ]);
});

test("a bad record spoils only its own observation", async () => {
  expect(await read("id,dose,rt,choice\na,7,,1\nb,8,2,1\nc,1,2,1\nc,2,2,1\n")).toEqual([
    'Line 2, column "rt": the value is missing.',
    ["b", "8", "1,2,1"],
    expect.stringMatching(/"dose" is one value, but differs/),
  ]);
  await expect(read("dose,rt,choice,id\n7,1,1,a\n7,2,1\n")).rejects.toThrow(/Line 3 has no id/);
});

test.each(["y\n1\n2\n", "readings\n1\n2", "1\n2\n", "1,2", "[1, 2]", '[{"y":1},{"y":2}]', '{"readings":[1,2]}'])(
  "a set of lone numbers reads from %j",
  async (content) => {
    expect(await read(content, [collection("readings", [{ name: "y" }])])).toEqual([["1,1,1,2"]]);
  },
);

test("a column that only numbers the rows is allowed, and any other is not", async () => {
  const spectrum = [{ name: "counts", length: 3 }];
  expect(await read("channel,counts\n0,5\n1,6\n2,7\n", spectrum)).toEqual([["5,6,7"]]);
  expect(await read("channel,counts\n2,7\n1,6\n0,5\n", spectrum)).toEqual([
    expect.stringMatching(/"channel".*in order/),
  ]);
  expect(await read("trial,dose,rt,choice\n9,7,1,1\n4,7,2,0\n")).toEqual([["7", "1,1,1,1,2,0"]]);
  expect(await read("subject,dose,rt,choice\n1,7,1,1\n1,7,2,0\n")).toEqual([
    expect.stringMatching(/"subject".*name it "id"/),
  ]);
  await expect(read("a_id,b_id,dose,rt,choice\n1,1,7,1,1\n")).rejects.toThrow(/a_id, b_id might tell/);
});

test("collections of different lengths share one file", async () => {
  const fields = [collection("a", [{ name: "y" }]), collection("b", [{ name: "y" }])];
  expect(await read("a.y,b.y\n1,3\n2,\n", fields)).toEqual([["1,1,1,2", "1,3"]]);
});

test("a gap in a series keeps its place, and a blank line is never guessed at", async () => {
  const fields = [collection("trace", [{ name: "y", optional: true }], "series")];
  for (const gap of ["NA", '""']) expect(await read(`y\n0\n${gap}\n2\n`, fields)).toEqual([["1,0,1,NaN,1,2"]]);
  expect(await read("y\n0\n\n2\n", fields)).toEqual([expect.stringMatching(/Write NA for a gap/)]);
});
