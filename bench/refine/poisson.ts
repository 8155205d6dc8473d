/** The Poisson regression of the workflow card, against a long run of chains. */

import * as tf from "@tensorflow/tfjs";
import { createRandom, defineProblem, logDensity, normal, refine, vector } from "posterity/training";
import { temper } from "../../numerics/chains.ts";
import { dot } from "../../numerics/cholesky.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { batched, computeColumnMoments } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { printTable } from "../print.ts";

const [ROWS, SLOPES] = [250, 5];

export async function poisson(): Promise<void> {
  const [means, sds, widths]: number[][] = [[], [], []];
  for (const seed of range(5)) {
    const [random, generator] = [createRandom(seed), createGenerator(seed)];
    const [truth, ...design] = range(ROWS + 1).map(() => range(SLOPES).map(() => random.normal()));
    const base = Math.log(10 / computeMean(design.map((row) => Math.exp(dot(row, truth)))));
    const draw = (beta: readonly number[], source: typeof random): number[] =>
      design.map((row) => source.poisson(Math.exp(base + dot(row, beta))));
    const y = draw(truth, random);
    const problem = defineProblem({
      name: "poisson",
      parameters: { beta: vector(SLOPES, normal(0, 1)) },
      observation: { y: vector(ROWS) },
      simulate: ({ beta }, source) => ({ y: draw(beta, source) }),
      logLikelihood: ({ beta }, counts) =>
        logDensity.poisson(counts.y, tf.matMul(beta, design, false, true).add(base).exp()),
    });
    const { summary, validity } = await refine(problem, { y }, { method: "variational", seed });
    const prior = {
      sample: (count: number) => range(count).map(() => [...generator.normals(SLOPES)]),
      logDensity: batched((beta) => -dot(beta, beta) / 2),
    };
    const exact = batched((beta) =>
      design.reduce(
        (sum, row, i) => sum + y[i] * dot(row, beta) - Math.exp(base + dot(row, beta)),
        -dot(beta, beta) / 2,
      ),
    );
    const reference = computeColumnMoments((await temper(prior, exact, 3000, generator, 200)).points);
    for (const [j, { mean, sd }] of Object.values(summary).entries()) {
      means.push(Math.abs(mean - reference.mean[j]));
      sds.push(Math.abs(sd - reference.sd[j]));
      widths.push(reference.sd[j]);
    }
    console.error(seed, validity.verdict, ...validity.reasons);
  }
  printTable(
    ["Error of the mean", "Error of the sd", "Posterior sd"],
    [[means, sds, widths].map((each) => computeMean(each).toFixed(4))],
  );
}
