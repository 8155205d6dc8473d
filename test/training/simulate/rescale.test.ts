import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { getRow } from "../../../numerics/rows.ts";
import {
  defineProblem,
  dependent,
  logUniform,
  normal,
  scalar,
  series,
  uniform,
  vector,
} from "../../../problem/index.ts";
import { Layout } from "../../../problem/layout.ts";
import { restoreValue } from "../../../problem/rescaling.ts";
import { listSupports } from "../../../problem/schema.ts";
import { exportLikelihood } from "../../../training/export/likelihood.ts";
import { Simulator } from "../../../training/simulate/simulator.ts";
import { ShardStore } from "../../../training/simulate/store/store.ts";
import { project, shardsIn } from "../../support/projects.ts";

const FIT = { purpose: "fit" } as const;
const scratch = mkdtempSync(join(tmpdir(), "rescale-"));
afterAll(() => rmSync(scratch, { recursive: true }));
const file = join(project(scratch, { "problem.ts": "" }), "problem.ts");

const toy = (more) =>
  defineProblem({
    name: "toy",
    parameters: { mu: normal(4, 1) },
    observation: { x: scalar() },
    simulate: ({ mu }, random) => ({ x: random.normal(mu, 1) }),
    ...more,
  });
const tiny = (more = {}) => toy({ simulate: ({ mu }) => ({ x: 1e-47 * mu }), ...more });

async function open(problem, { store = undefined, seed = 1 } = {}) {
  const notes: string[] = [];
  const options = { workers: 1, store: store && join(scratch, store) };
  const simulator = new Simulator({ problem, file }, options, seed, { note: (note) => notes.push(note) });
  const schema = await simulator.rescale();
  return { simulator, schema, notes, layout: new Layout(schema.observation) };
}

describe("rescaling a simulator's runs", () => {
  it("keeps the digits of tiny, huge and offset values, in vectors and in records", async () => {
    const { simulator, schema, layout } = await open(
      toy({
        parameters: { mu: normal(4, 1), when: normal(1e9, 1), mass: uniform(1e45, 2e45) },
        observation: { v: vector(4), log: series({ t: scalar() }, { min: 3, max: 3, time: "t" }) },
        simulate: ({ mu, when, mass }) => ({
          v: [1e-47 * mu, mu, 4e60 * mu, mass],
          log: [0, 1, 2].map((i) => ({ t: 7e8 + when + i })),
        }),
      }),
    );
    const { theta, x } = await simulator.gather(FIT, 50);
    expect(x.count).toBe(50);
    for (let i = 0; i < x.count; i++) {
      const [mu, when, mass] = [...getRow(theta, i)].map((value, j) => restoreValue(schema.parameters, j, value));
      const { v, log } = layout.read(getRow(x, i));
      for (const [j, exact] of [1e-47 * mu, mu, 4e60 * mu, mass].entries()) expect(v[j] / exact).toBeCloseTo(1, 5);
      expect(log[2].t - when).toBeCloseTo(7e8 + 2, 4);
    }
    expect(new Set(theta.data.filter((_, at) => at % 3 === 1)).size).toBe(50);
  });

  it("leaves an ordinary problem's store as it was, and spends no run on it", async () => {
    let runs = 0;
    const problem = toy({
      observation: { x: scalar(), decayed: scalar(), kelvin: scalar(), people: scalar() },
      simulate({ mu }, random) {
        runs++;
        return {
          x: mu > 5 ? 1e300 : mu,
          decayed: Math.exp(-40 * random.uniform()),
          kelvin: random.normal(293, 0.1),
          people: 1e6 - random.poisson(9),
        };
      },
    });
    const { simulator, schema } = await open(problem, { store: "piloted" });
    await simulator.ensure(FIT, 50);
    expect(runs).toBe(50);
    expect(schema.observation.filter(({ rescaling }) => rescaling)).toEqual([]);
    await new Simulator({ problem, file }, { workers: 1, store: join(scratch, "plain") }, 1).ensure(FIT, 50);
    expect(shardsIn(join(scratch, "piloted"))).toEqual(shardsIn(join(scratch, "plain")));
    expect(readdirSync(simulator.store.problemFolder)).toEqual(["seed-1"]);
  });

  it("does not reuse a store of rounded zeros, and resumes from its own", async () => {
    const rounded = new Simulator({ problem: tiny(), file }, { workers: 1, store: join(scratch, "zeros") }, 1);
    expect(new Set((await rounded.gather(FIT, 16)).x.data)).toEqual(new Set([0]));
    for (const made of [16, 0]) {
      const { simulator, layout } = await open(tiny(), { store: "zeros" });
      const { theta, x } = await simulator.gather(FIT, 16);
      expect((layout.read(getRow(x, 9)).x as number) * 1e47).toBeCloseTo(theta.data[9], 5);
      expect(simulator.made).toBe(made);
    }
  });

  it("reads the fixture of a rescaled store", async () => {
    const open = (rescalings?) =>
      new ShardStore("test/fixtures/store-rescaled", "toy", "0000000000000000", 1, rescalings);
    const rescalings = await open().readRescalings();
    const { theta, x } = await open(rescalings).read("fit", 0);
    expect(x.data[3] * rescalings.observation.x.scale[0] * 1e47).toBeCloseTo(theta.data[3], 5);
  });

  it("chooses alike under every seed", async () => {
    const problem = toy({ simulate: ({ mu }) => ({ x: 1e-47 * Math.exp(3 * mu) }) });
    const [first, ...others] = await Promise.all([1, 2, 3].map((seed) => open(problem, { seed })));
    expect(first.schema.observation[0].rescaling).toBeDefined();
    for (const { schema } of others) expect(schema.observation).toEqual(first.schema.observation);
  });

  it("looks further where a field is usually 0", async () => {
    let runs = 0;
    const { schema } = await open(toy({ simulate: () => ({ x: ++runs % 20 === 0 ? 1e-47 : 0 }) }));
    expect(1e-47 / schema.observation[0].rescaling.scale[0]).toBeCloseTo(1, 0);
  });

  it("rescales a bound that moves with another parameter", async () => {
    const parameters = { mu: uniform(1e-47, 2e-47), below: dependent(({ mu }) => uniform(0, mu / 100)) };
    const { schema } = await open(toy({ parameters }));
    const [mu, below] = schema.parameters.map(({ rescaling }) => rescaling.scale[0]);
    const { intercept, slopes } = listSupports(schema)[1].moving.to;
    expect((intercept + slopes[0] * (1.5e-47 / mu)) * below * 1e49).toBeCloseTo(1.5, 6);
  });

  it("warns of time stamps that no fixed offset can save", async () => {
    const { notes } = await open(
      toy({
        observation: { log: series({ t: scalar() }, { min: 2, max: 2, time: "t" }) },
        simulate(_, random) {
          const start = random.uniform(1e9, 2e9);
          return { log: [{ t: start }, { t: start + 1 }] };
        },
      }),
    );
    expect(notes.join()).toMatch(/"log.t" differs so much more between runs/);
  });
});

describe("what float32 cannot compute", () => {
  const simulate = () => expect.unreachable();

  it.each([
    [{ mu: uniform(1e-47, 9e-47) }, /"twice".*reads "mu", which is too small or too large/],
    [{ mu: normal(1e9, 1) }, /"twice".*reads "mu", which varies too little/],
    [{ mu: uniform(1e30, 2e30) }, /"twice" is beyond the range/],
    [{ mu: logUniform(1e-60, 1) }, /over 38 orders of magnitude/],
  ])("is refused before any run: %#", async (parameters, message) => {
    await expect(open(toy({ parameters, simulate, derived: { twice: ({ mu }) => mu.square() } }))).rejects.toThrow(
      message,
    );
  });

  it("is refused in a likelihood only if the likelihood reads it", async () => {
    const { schema } = await open(tiny({ logLikelihood: ({ mu }, { x }) => mu.sub(x).square().neg() }));
    expect(() => exportLikelihood(schema)).toThrow(/logLikelihood cannot be exported. It reads "x"/);
    expect(() => exportLikelihood({ ...schema, logLikelihood: ({ mu }) => mu.neg() })).not.toThrow();
  });
});
