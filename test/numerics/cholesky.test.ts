import fc from "fast-check";
import { test } from "vitest";
import { Cholesky, dot } from "../../numerics/cholesky.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { expectAllNear } from "../support/statistics.ts";

test("a Cholesky factor solves its matrix", () => {
  const property = fc.property(fc.integer({ min: 1, max: 8 }), fc.nat(), (d, seed) => {
    const generator = createGenerator(seed);
    const [b, ...rows] = range(d + 1).map(() => [...generator.normals(d)]);
    const matrix = rows.map((a, i) => rows.map((c, j) => dot(a, c) + Number(i === j)));
    const x = new Cholesky(d, (i, j) => matrix[i][j]).solve(b);
    expectAllNear(
      matrix.map((row) => dot(row, x)),
      b,
      1e-9,
    );
  });
  fc.assert(property, { seed: 1 });
});
