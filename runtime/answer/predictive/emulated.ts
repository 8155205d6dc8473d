/** Replicates from the bundle's emulator: its noise about its centre, at each posterior draw. */

import type { Generator } from "../../../numerics/generator.ts";
import { range, stack } from "../../../numerics/rows.ts";
import { LOG_SQRT_2PI, logNormalCdf } from "../../../numerics/special.ts";
import { wrapGenerator } from "../../../problem/random.ts";
import type { EmulatorScale, Manifest } from "../../bundle/manifest.ts";
import type { Blocks, Session } from "../../engines/engine.ts";
import { PREDICTIVE_DRAWS, type Replicates } from "./band.ts";
import type { Value } from "./values.ts";

/** Added to a count before its square root is taken, which makes a Poisson count's variance nearly constant. */
export const ROOT_OFFSET = 3 / 8;
/** Draws per engine call, which bounds its memory for an image. */
const CHUNK = 100;
/** Newton's method on log Φ, which is concave, settles within this many steps from 0. */
const NEWTON_STEPS = 12;

function computeNormalQuantile(share: number): number {
  let z = 0;
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const log = logNormalCdf(z);
    z -= (log - Math.log(share)) * Math.exp(log + (z * z) / 2 + LOG_SQRT_2PI);
  }
  return z;
}

let quantiles: number[] | undefined;

/** The graph's spread is half the distance between the values one sd either side of the centre, on the emulator's own scale. */
const ADD_NOISE: Record<Exclude<EmulatorScale, "poisson">, (centre: number, spread: number, z: number) => number> = {
  linear: (centre, spread, z) => centre + spread * z,
  censored: (centre, spread, z) => Math.max(0, centre + spread * z),
  log: (centre, spread, z) => (centre > 0 ? centre * Math.exp(Math.asinh(spread / centre) * z) : 0),
  root(centre, spread, z) {
    const root = Math.sqrt(centre + ROOT_OFFSET);
    const isCut = root - spread / (2 * root) < Math.sqrt(ROOT_OFFSET);
    const sd = isCut ? Math.sqrt(2 * spread + ROOT_OFFSET) - root : spread / (2 * root);
    return Math.max(0, Math.max(0, root + sd * z) ** 2 - ROOT_OFFSET);
  },
};

/** Whether its predictions depend on more of an observation than the given values. */
export const readsObservation = ({ emulator }: Pick<Manifest, "emulator">, values: readonly Value[]): boolean =>
  emulator?.serial === true || values.some(({ isTimeStamp }) => isTimeStamp);

/** `draws` has a column of `PREDICTIVE_DRAWS` for each parameter. A serial emulator reads earlier values from `inputs`. */
export async function emulateReplicates(
  { emulator: account, calibration }: Pick<Manifest, "emulator" | "calibration">,
  emulator: Session,
  inputs: Blocks,
  draws: readonly Float32Array[],
  generator: Generator,
): Promise<Replicates> {
  // The draws are in random order, so evenly spread noise serves, and every value may share it. That keeps a band smooth.
  quantiles ??= range(PREDICTIVE_DRAWS).map((k) => computeNormalQuantile((k + 0.5) / PREDICTIVE_DRAWS));
  const noise = quantiles;
  const chunks: Blocks[] = [];
  for (let start = 0; start < PREDICTIVE_DRAWS; start += CHUNK) {
    const end = Math.min(PREDICTIVE_DRAWS, start + CHUNK);
    const parameters = { data: stack(draws, start, end), dims: [1, draws.length, end - start] };
    const { centre, spread } = await emulator.run({ ...inputs, parameters });
    chunks.push({ centre, spread });
  }
  const random = wrapGenerator(generator);
  /** A pixel of a few photons is far from normal on any scale. Its Poisson noise is stretched to the emulator's spread. */
  const addPoisson = (mean: number, spread: number): number =>
    mean > 0 && mean < Infinity ? Math.max(0, mean + ((random.poisson(mean) - mean) * spread) / Math.sqrt(mean)) : mean;
  return ({ field, element, output }) => {
    if (output === undefined) return new Float32Array(0);
    const scales = account?.scales?.[field];
    const scale = scales?.[element] ?? scales?.[0] ?? "linear";
    const addNoise = scale === "poisson" ? addPoisson : ADD_NOISE[scale];
    const isWhole = scale === "root" || scale === "poisson" || calibration.whole.includes(field);
    const replicates = new Float32Array(PREDICTIVE_DRAWS);
    for (let k = 0; k < PREDICTIVE_DRAWS; k++) {
      const { centre, spread } = chunks[Math.floor(k / CHUNK)];
      const at = (k % CHUNK) * centre.dims[2] + output;
      const replicate = addNoise(centre.data[at], spread.data[at], noise[k]);
      replicates[k] = isWhole ? Math.round(replicate) : replicate;
    }
    return replicates;
  };
}
