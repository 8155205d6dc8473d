/** Every posterior here is normal, or nearly, with a known mean and sd. */
import { beforeAll, describe, expect, it } from "vitest";
import { FORMATS } from "../../cli/formats/registry.ts";
import { collect } from "../../files/arrays.ts";
import { openNpy } from "../../files/npy.ts";
import { createApp } from "../../functions/index.ts";
import { computeMoments } from "../../numerics/statistics.ts";
import { decodeFrame } from "../../runtime/http/frame.ts";
import type { Model } from "../../runtime/model.ts";
import { loadModel } from "../../runtime/node.ts";
import { check, defineProblem, logDensity, normal, refine, scalar, set, train, uniform } from "../../training/index.ts";

const SMALL = { simulations: 900, calibration: 200, effort: "quick" } as const;

/** A network fitted on 900 runs errs by about a tenth of an sd, in its mean and in its sd. These allow three times that. */
function expectNormal({ mean, sd }, exactMean: number, exactSd: number): void {
  expect(Math.abs(mean - exactMean) / exactSd).toBeLessThan(0.35);
  expect(Math.abs(Math.log(sd / exactSd))).toBeLessThan(0.3);
}

describe("a tiny parameter and an offset one", () => {
  const problem = defineProblem({
    name: "scales",
    parameters: { area: normal(5e-47, 1e-47), when: normal(1e9, 1) },
    observation: { power: scalar(), ticks: set({ t: scalar() }, { min: 4, max: 4 }) },
    simulate: ({ area, when }, random) => ({
      power: 1e107 * random.normal(area, 0.5e-47),
      ticks: [0, 1, 2, 3].map(() => ({ t: random.normal(when, 1) })),
    }),
  });
  const observation = { power: 6e60, ticks: [0, 0.5, 0.75, 1.25].map((t) => ({ t: 1e9 + t })) };
  const SD = Math.sqrt(0.2);
  const exact = { area: 5.8e-47, when: 1e9 + 0.5 };
  const expectExact = (summary): void => {
    expectNormal(summary.area, exact.area, SD * 1e-47);
    expectNormal(summary.when, exact.when, SD);
  };
  let files: Record<string, Uint8Array>;
  let model: Model;
  beforeAll(async () => {
    ({ files } = await train(problem, SMALL));
    model = await loadModel(files);
  });

  it("are answered in the user's units", async () => {
    const { summary, samples, intervals, region, validity } = await model.infer(observation, { seed: 1 });
    expect(validity.verdict).toBe("pass");
    expectExact(summary);
    expectExact({ area: computeMoments(samples.area), when: computeMoments(samples.when) });
    // Both ends are within 0.5 sd, which is three standard errors of a threshold from 200 runs.
    expect(Math.abs(intervals.when.upper - exact.when - 1.645 * SD)).toBeLessThan(0.7 * SD);
    const peak = -Math.log(2 * Math.PI * SD * SD * 1e-47);
    expect(Math.abs((await model.logProb(exact, observation)) - peak)).toBeLessThan(0.5);
    expect(Math.abs(region.minLogProb - (peak + Math.log(0.1)))).toBeLessThan(1);
    expect(await model.inRegion([exact, { ...exact, when: 1e9 + 4 }, { ...exact, area: 1 }], observation)).toEqual([
      true,
      false,
      false,
    ]);
  });

  it("keep their digits over HTTP", async () => {
    const app = createApp({ models: { scales: model } });
    const options = { draws: 3, seed: 1 };
    const { samples, summary } = await model.infer(observation, options);
    const post = (path: string, body: object, headers = {}) =>
      app.request(path, { method: "POST", headers, body: JSON.stringify(body) });
    const ask = (headers = {}) => post("/v1/models/scales/infer", { observation, ...options }, headers);
    expect((await (await ask()).json()).samples.when).toEqual([...samples.when]);
    expect(decodeFrame(await (await ask({ Accept: "application/octet-stream" })).arrayBuffer())).toMatchObject({
      samples,
    });
    const inputs = [
      { name: "power", shape: [1], datatype: "FP64", data: [observation.power] },
      { name: "ticks.t", shape: [4], datatype: "FP64", data: observation.ticks.map(({ t }) => t) },
    ];
    const { outputs } = await (await post("/v2/models/scales/infer", { inputs, parameters: options })).json();
    expect(outputs.find(({ name }) => name === "mean")).toMatchObject({
      datatype: "FP64",
      data: [summary.area.mean, summary.when.mean],
    });
    expect((await (await app.request("/v2/models/scales")).json()).inputs).toMatchObject([
      { datatype: "FP64" },
      { datatype: "FP64" },
    ]);
  });

  it("keep their digits in the output formats", async () => {
    const answer = await model.infer(observation, { draws: 2, seed: 1 });
    async function* replies() {
      yield { row: 1, labels: {}, answer };
    }
    const print = async (format: string): Promise<string> => (await collect(FORMATS[format].write(replies()))).join("");
    const first = [answer.samples.area[0], answer.samples.when[0]];
    expect(await print("csv")).toContain(first.join());
    expect(await print("table")).toMatch(/1000000000\.\d\d/);
    expect((await (await openNpy(FORMATS.npy.write(replies()) as never)).items.next()).value).toEqual(first);
  });

  it("pass a check on fresh runs", async () => {
    const { passed, checks } = await check(files, { problem, simulations: 100, seed: 5 });
    expect(passed).toBe(true);
    expect(checks.priorPredictive.reading).toMatch(/power from [\d.]+e\+60 to [\d.]+e\+60, ticks.t from 99999999/);
  });

  it("are refined", async () => {
    const { summary, refinement } = await refine(problem, observation, {
      method: "abc",
      simulations: 6000,
      seed: 1,
      model: files,
    });
    expectExact(summary);
    expect(refinement.disagreement.largestShift).toBeLessThan(0.5);
  });
});

it("corrects a rescaled parameter with a likelihood in the user's units", async () => {
  const problem = defineProblem({
    name: "star",
    parameters: { mass: uniform(1e30, 5e30) },
    observation: { seen: scalar() },
    derived: { suns: ({ mass }) => mass.div(2e30) },
    simulate: ({ mass }, random) => ({ seen: random.normal(mass, 1e29) }),
    logLikelihood: ({ mass }, { seen }) => logDensity.normal(seen, mass, 1e29),
  });
  const { files, manifest } = await train(problem, SMALL);
  expect(manifest.test.passed).toBe(true);
  const { summary, correction } = await (await loadModel(files)).infer(
    { seen: 2e30 },
    { correct: "importance", seed: 1 },
  );
  expectNormal(summary.mass, 2e30, 1e29);
  expectNormal(summary.suns, 1, 0.05);
  expect(correction).toMatchObject({ logEvidence: expect.closeTo(-Math.log(4e30), 1) });
});
