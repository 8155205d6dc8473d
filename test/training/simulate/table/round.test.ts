import { expect, it } from "vitest";
import { getRow, range } from "../../../../numerics/rows.ts";
import { Layout } from "../../../../problem/layout.ts";
import { restoreValue } from "../../../../problem/rescaling.ts";
import { parseParameterList } from "../../../../training/simulate/table/parameter-list.ts";
import { readSimulations } from "../../../../training/simulate/table/read.ts";

function read(list: string, row: (i: number) => unknown[]) {
  async function* bytes() {
    yield new TextEncoder().encode(["a,b,y,z", ...range(300).map(row)].join("\n"));
  }
  return readSimulations(bytes(), parseParameterList(list));
}

it("rescales a table's columns before it rounds them", async () => {
  const row = (i: number) => [(1 + i / 100) * 1e-47, 1e9 + i / 300, 1e45 * (i + 1), 1.7e9 + i];
  const { parameters, observation, pairs } = await read("a=0..1e-46,b", row);
  const [a, b] = [...getRow(pairs.theta, 100)].map((value, j) => restoreValue(parameters, j, value));
  const { y, z } = new Layout(observation).read(getRow(pairs.x, 100)) as Record<string, number>;
  expect(parameters.map(({ support }) => support.integer)).toEqual([undefined, undefined]);
  expect(a * 1e47).toBeCloseTo(2, 5);
  expect(b - 1e9).toBeCloseTo(1 / 3, 5);
  expect(y / 101e45).toBeCloseTo(1, 6);
  expect(z).toBe(1.7e9 + 100);
});

it("sees a value outside bounds that float32 could not tell it from", async () => {
  await expect(read("a=1e-47..2e-47,b", (i) => [(1 + i / 100) * 1e-47, i, i, i])).rejects.toThrow(
    /Simulation 102.*outside/,
  );
  await expect(read("a=1e9..1000000001,b", (i) => [1e9 + i / 100, i, i, i])).rejects.toThrow(/Simulation 102.*outside/);
});
