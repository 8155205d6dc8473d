/** θ ~ N(0, 1) and x ~ N(θ, 1), so the exact posterior is N(x/2, ½). Each case bends it in a known way. */
import * as tf from "@tensorflow/tfjs";
import { createGenerator } from "../../numerics/generator.ts";
import { createRows } from "../../numerics/rows.ts";
import { judgeLocal } from "../../runtime/checks/local.ts";
import { fitLocalCheck } from "../../training/calibrate/local.ts";
import { rankTruths } from "../../training/calibrate/ranks.ts";
import { engine } from "./graphs.ts";

export const SD = Math.SQRT1_2;

/** `bend` maps standard normal noise to a standardised draw. `correlation` ties a second parameter's draws to the first's. */
export async function checkOf(bend, count, seed, { d = 1, correlation = 0 } = {}) {
  const generator = createGenerator(seed);
  const x = createRows(
    count,
    1,
    generator.normals(count).map((z) => z * Math.SQRT2),
  );
  const theta = createRows(
    count,
    d,
    generator.normals(count * d).map((z, i) => x.data[Math.floor(i / d)] / 2 + SD * z),
  );
  const sample = async (context, { data, dims: [, , draws] }) =>
    data.map((z, i) => {
      const at = context.data[Math.floor(i / (d * draws))];
      const tied =
        Math.floor(i / draws) % d === 0 ? z : correlation * data[i - draws] + Math.sqrt(1 - correlation ** 2) * z;
      return at / 2 + SD * bend(tied, at);
    });
  const local = await fitLocalCheck(engine, x, x, await rankTruths({ sample }, d, x, theta, seed, {}), seed);
  return (at) => {
    const { coefficients, leverage } = local.classify(tf.tensor([[at]]), tf.tensor([[at]]));
    return judgeLocal(coefficients.dataSync(), leverage.dataSync()[0], local.nulls, ["a", "b"].slice(0, d));
  };
}

export async function repeated(times, make) {
  const checks = [];
  for (let seed = 1; seed <= times; seed++) checks.push(await make(seed));
  return checks;
}
