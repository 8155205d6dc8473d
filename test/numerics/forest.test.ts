import { test } from "vitest";
import { pickAtoms } from "../../numerics/forest.ts";
import { expectAllNear, mean, median } from "../support/statistics.ts";

test("a leaf's atoms give each row the weight of its bootstrap count", () => {
  const values = Float32Array.of(1, 3, 5);
  const atoms = [
    [0, 0, 1],
    [1, 2],
  ].flatMap((rows) => pickAtoms({ rows: Uint32Array.from(rows) }, values, 0.3));
  expectAllNear(
    [1, 3, 5].map((value) => atoms.filter((each) => each === value).length / atoms.length),
    [1 / 3, 5 / 12, 1 / 4],
    1e-9,
  );
  expectAllNear([mean(atoms), median(atoms)], [17 / 6, 3], 1e-9);
});
