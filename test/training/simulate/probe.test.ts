import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import * as p from "../../../problem/index.ts";
import { createRandom } from "../../../problem/random.ts";
import { probeSimulator } from "../../../training/simulate/probe/probe.ts";
import { planJob, train } from "../../../training/train.ts";

const folder = mkdtempSync(join(tmpdir(), "probe-"));
afterAll(() => rmSync(folder, { recursive: true }));

const define = (simulate, more = {}) =>
  p.defineProblem({
    name: "toy",
    parameters: { a: p.uniform(0, 1), b: p.uniform(0, 1) },
    observation: { y: p.vector(4) },
    simulate,
    ...more,
  });
const four = (value) => ({ y: range(4).map(value) });
const single = { observation: { y: p.scalar() } };
const sound = ({ a, b }, random) => four((i) => random.normal(a + i * b, 1));
const frozen = ({ a, b }) => {
  const random = createRandom(7);
  return four((i) => random.normal(a + i * b, 1));
};

async function probe(problem, options = {}, file?: string): Promise<string> {
  const notes: string[] = [];
  await probeSimulator(planJob({ problem, file }, { ...options, reporter: { note: (text) => notes.push(text) } }));
  return notes.join("\n");
}

test.each([
  ["frozen noise", frozen, /same noise in every run.*createRandom.*`random` argument/],
  ["no noise", ({ a, b }) => four((i) => a * Math.exp(-b * i)), /has no noise:.*random\.normal/],
  ["a rounded curve", ({ a, b }) => four((i) => Math.round(100 * (a + b * i))), /has no noise/],
])("training stops at %s, within a few dozen runs", async (_, simulate, message) => {
  await expect(train(define(simulate))).rejects.toThrow(message);
  let runs = 0;
  await expect(probe(define((given) => ++runs && simulate(given)))).rejects.toThrow();
  expect(runs).toBeLessThan(30);
});

test.each([
  ["fewer values than parameters", define(({ a, b }) => ({ y: a + b }), single), /no noise/],
  ["coarse rounding", define(({ a, b }) => four((i) => Math.round(a + (b * i) / 3))), /no noise/],
  ["a spread of 0", define(({ a, b }, random) => four((i) => random.normal(a + i * b, 0))), /spread is not 0/],
  ["a seed from the parameters", define((at) => sound(at, createRandom(Math.floor(1e12 * at.a)))), /as noise would/],
  [
    "one exact field",
    define(({ a, b }, random) => ({ y: random.normal(a, 1), z: b * b, t: 0.5 }), {
      observation: { y: p.scalar(), z: p.scalar(), t: p.scalar() },
    }),
    /gives z with no noise/,
  ],
  ["an idle parameter", define(({ a, b }, random) => four(() => random.normal(a + 0 * b, 1))), /: b has no effect/],
  ["the same under Math.random", define(({ a, b }) => four(() => a + 0 * b + Math.random())), /: b has no effect/],
  ["the same behind a coin", define(({ a }, random) => ({ y: random.bernoulli(a) }), single), /: b has no effect/],
  [
    "a long vector's last element",
    define(({ a }, random) => four((i) => random.normal(a[i] + a[38], 1)), {
      parameters: { a: p.vector(40, p.uniform(0, 1)) },
    }),
    /: a_40 has no effect/,
  ],
])("%s gets a warning, and no refusal", async (_, problem, message) => {
  const original = Math.random;
  expect(await probe(problem)).toMatch(message);
  expect(Math.random).toBe(original);
});

test.each([
  ["plain noise", define(sound)],
  ["Math.random", define(({ a, b }) => four((i) => a + i * b + Math.random()))],
  ["a rare event", define(({ a, b }, random) => ({ y: random.bernoulli((a * b) / 100) }), single)],
  ["a weak effect on a coin", define(({ a, b }, random) => ({ y: random.bernoulli(0.9 * a + b / 50) }), single)],
  ["saturation", define(({ a, b }, random) => ({ y: Math.min(0.2, random.normal(a + b, 0.1)) }), single)],
  ["an effect in half of the prior", define(({ a, b }, random) => four(() => random.normal(a > 0.5 ? b : a, 1)))],
  ["noise beyond float32", define(({ a, b }, random) => four((i) => 1.7e9 + random.normal(a + i * b, 1)))],
  ["failures", define((at, random) => (at.a > 0.6 ? expect.unreachable() : sound(at, random)))],
  [
    "a hierarchy",
    define(({ b }, random) => four(() => random.normal(b, 1)), {
      parameters: { a: p.uniform(0, 1), b: p.dependent(({ a }) => p.bernoulli(a)) },
    }),
  ],
])("a sound simulator with %s draws no remark, at any of five seeds", async (_, problem) => {
  for (const seed of range(5)) expect(await probe(problem, { seed })).toBe("");
});

test("a comparison names the problem that has no noise", async () => {
  const problems = [define(sound), define(({ a, b }) => four((i) => a + i * b), { name: "exact" })];
  await expect(probe(p.defineComparison({ name: "both", problems }))).rejects.toThrow(/of "exact" has no noise/);
});

test("a program is judged by what it does with its seed", async () => {
  const program = (noise) => {
    const reply = `({ parameters: { a, b }, seed }) => ({ observation: { y: [0, 1, 2, 3].map((i) => a + i * b + ${noise}) } })`;
    const script = `const srand = () => 0.1; require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
      for (const each of JSON.parse(line).runs.map(${reply})) console.log(JSON.stringify(each)); })`;
    return define(p.command(process.execPath, "-e", script));
  };
  expect(await probe(program("Math.sin(seed + i)"))).toBe("");
  await expect(probe(program("0"))).rejects.toThrow(/no noise, or ignores its seed.*"seed"/);
  await expect(probe(program("srand(42)"))).rejects.toThrow(/same noise in every run.*srand\(42\)/);
});

test("a sound simulator costs four runs, and a store repeats a warning at no cost", async () => {
  let runs = 0;
  await probe(define((at, random) => ++runs && sound(at, random)));
  expect(runs).toBe(4);
  const file = join(folder, "problem.ts");
  writeFileSync(file, "");
  const problem = define(({ a }, random) => ++runs && four(() => random.normal(a, 1)));
  const first = await probe(problem, { store: folder }, file);
  runs = 0;
  expect([await probe(problem, { store: folder }, file), runs]).toEqual([first, 0]);
  expect(first).toMatch(/b has no effect/);
});
