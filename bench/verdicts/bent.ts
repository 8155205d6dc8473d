/** Does `local` find a posterior that is wrong in one fifth of the data, and leave the rest alone? */

import { createGenerator } from "../../numerics/generator.ts";
import { type Block, createRows, getRow, mapChunks, type Rows, range, toBlock } from "../../numerics/rows.ts";
import { computeMean, computeQuantiles, computeShare } from "../../numerics/statistics.ts";
import type { Validity } from "../../runtime/answer/answer.ts";
import { summarise } from "../../runtime/answer/marginal.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import { percent, printTable } from "../print.ts";
import { openSubject, recalibrated, type Subject } from "./subject.ts";

const POINTS = 64;
/** Each is applied to the first parameter, in its own standard deviations. */
const BENDS = { "shifted by 1 sd": { shift: 1, stretch: 1 }, "half as wide": { shift: 0, stretch: 0.5 } };
/** A measure of an observation, and the quantiles of it between which the posterior is wrong. */
const REGIONS = {
  "largest data": { measure: 2, from: 0.8, to: 1 },
  "middling second parameter": { measure: 3, from: 0.4, to: 0.6 },
};

/** For each observation: the first parameter's mean and sd, the mean of the data, and the second parameter's mean. */
async function measures({ posterior, manifest }: Subject, inputs: Readonly<Record<string, Block>>): Promise<Rows> {
  const context = await posterior.encode(inputs);
  const [n] = context.dims;
  const { noise } = manifest.estimator;
  const fixed = createGenerator(1).normals(noise * POINTS);
  // Mirrored, so that the means are nearly exact.
  const data = new Float32Array(n * fixed.length).map((_, i) => (i % 2 ? -1 : 1) * fixed[(i % fixed.length) & ~1]);
  const all = await posterior.sample(context, { data, dims: [n, noise, POINTS] });
  const [draws, values] = [all, Object.values(inputs)[0].data].map((flat) => createRows(n, flat.length / n, flat));
  const rows = range(n).flatMap((i) => {
    const { mean, sd } = summarise(getRow(draws, i).subarray(0, POINTS));
    const known = getRow(values, i).filter((value) => !Number.isNaN(value));
    return [mean, sd, computeMean(known) || 0, computeMean(getRow(draws, i).subarray(POINTS, 2 * POINTS))];
  });
  return createRows(n, 4, Float32Array.from(rows));
}

/** The context carries two more numbers, a and b, and the first parameter's draws become a + b · draw. */
function bent(
  subject: Subject,
  { shift, stretch }: (typeof BENDS)["half as wide"],
  isInside: (row: Float32Array) => boolean,
): Posterior {
  const { posterior } = subject;
  function split({ data, dims: [n, width] }: Block): { context: Block; lines: Float32Array[] } {
    const rows = range(n).map((i) => data.subarray(i * width, (i + 1) * width));
    const inner = createRows(n, width - 2);
    for (const [i, row] of rows.entries()) getRow(inner, i).set(row.subarray(2));
    return { context: toBlock(inner), lines: rows };
  }
  function mapFirst(
    data: Float32Array,
    points: number,
    lines: Float32Array[],
    map: (x: number, a: number, b: number) => number,
  ): Float32Array {
    for (const [i, [a, b]] of lines.entries())
      for (let k = 0, at = (i * data.length) / lines.length; k < points; k++) data[at + k] = map(data[at + k], a, b);
    return data;
  }
  return {
    release: posterior.release,
    async encode(inputs) {
      const [{ data, dims }, seen] = [await posterior.encode(inputs), await measures(subject, inputs)];
      const out = createRows(dims[0], dims[1] + 2);
      for (const i of range(out.count)) {
        const [mean, sd] = getRow(seen, i);
        getRow(out, i).set(isInside(getRow(seen, i)) ? [mean * (1 - stretch) + shift * sd, stretch] : [0, 1]);
        getRow(out, i).set(data.subarray(i * dims[1], (i + 1) * dims[1]), 2);
      }
      return toBlock(out);
    },
    async sample(packed, noise) {
      const { context, lines } = split(packed);
      return mapFirst(await posterior.sample(context, noise), noise.dims[2], lines, (x, a, b) => a + b * x);
    },
    async logProb(packed, { data, dims }) {
      const { context, lines } = split(packed);
      const unbent = mapFirst(data.slice(), dims[2], lines, (x, a, b) => (x - a) / b);
      const values = (await posterior.logProb?.(context, { data: unbent, dims })) as Float32Array;
      return mapFirst(values, dims[2], lines, (value, _, b) => value - Math.log(b));
    },
  };
}

export async function bentPosteriors(names: readonly string[]): Promise<void> {
  const rows: string[][] = [];
  for (const name of names) {
    const subject = await openSubject(name);
    const { x } = await subject.simulate(2000, 103);
    const seen = await mapChunks(x, 64, async (chunk) => (await measures(subject, subject.layout.inputs(chunk))).data);
    for (const [region, { measure, from, to }] of Object.entries(REGIONS)) {
      const [low, high] = computeQuantiles(
        range(x.count).map((i) => getRow(seen, i)[measure]),
        [from, to],
      );
      const isInside = (row: Float32Array): boolean => row[measure] >= low && (to === 1 || row[measure] < high);
      for (const [bend, how] of Object.entries(BENDS)) {
        console.warn(`${name}, ${bend}, ${region}…`);
        const ask = await recalibrated(subject, bent(subject, how, isInside), 2000);
        const results: (Validity & { isInside: boolean })[] = [];
        for (const i of range(x.count))
          results.push({ isInside: isInside(getRow(seen, i)), ...(await ask(subject.layout.read(getRow(x, i)))) });
        const [inside, outside] = [true, false].map((side) => results.filter((each) => each.isInside === side));
        const first = subject.manifest.parameters[0].name;
        const shares = [
          ...[inside, outside].map((part) => computeShare(part, ({ verdict }) => verdict !== "pass")),
          computeShare(inside, ({ checks }) => {
            const [error] = checks.local.errors;
            return (
              error?.parameters[0]?.startsWith(first) && error.direction === (how.shift ? "too high" : "too narrow")
            );
          }),
        ];
        rows.push([`\`${name}\``, bend, region, ...shares.map(percent)]);
      }
    }
  }
  printTable(["Model", "Bend", "Region", "Flagged there", "Flagged elsewhere", "Named rightly there"], rows);
}
