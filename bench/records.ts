/** What a whole answer costs as a set grows, against a model of a plain vector. */
import { readFileSync } from "node:fs";
import { loadModel, type Model, type Values } from "posterity";
import { createRandom, defineProblem, scalar, set, train } from "posterity/training";
import reactionTimes from "../models/reaction-times/problem.ts";
import { medianMilliseconds } from "./timing.ts";

const cost = (model: Model, observation: Values): Promise<number> =>
  medianMilliseconds(() => model.infer(observation, { draws: 1000 }));
const trialsOf = async (trials: number): Promise<Values> =>
  reactionTimes.simulate({ drift: 1, boundary: 1.5, start: 0.5, delay: 0.3 }, createRandom(1), { sizes: { trials } });

// The shipped model stops at 500 trials. This one has the same network, and is barely trained, as only its cost matters.
const observation = { trials: set({ rt: scalar(), choice: scalar() }, { min: 20, max: 5000 }) };
const options = { simulations: 100, calibration: 50, effort: "quick", estimator: "autoregressive" } as const;
const wide = await loadModel((await train(defineProblem({ ...reactionTimes, observation }), options)).files);

const plain = await cost(
  await loadModel("models/outbreak"),
  JSON.parse(readFileSync("models/outbreak/observation.json", "utf8")),
);
const rows: [string, number][] = [
  ["`outbreak`, a plain vector", plain],
  ["`reaction-times`, 500 trials", await cost(await loadModel("models/reaction-times"), await trialsOf(500))],
];
for (const count of [500, 1000, 2500, 5000])
  rows.push([`Up to 5,000 trials, at ${count}`, await cost(wide, await trialsOf(count))]);
console.log("| Model | ms | Times the plain vector |\n| --- | --- | --- |");
for (const [name, milliseconds] of rows)
  console.log(`| ${name} | ${milliseconds.toFixed(2)} | ${(milliseconds / plain).toFixed(1)} |`);
