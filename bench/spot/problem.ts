/** A star or a single molecule on a camera that counts photons. */

import { defineProblem, image, logUniform, uniform } from "posterity/problem";

export const SIDE = 32;
/** Photons in each pixel, beside the spot's. */
const BACKGROUND = 2;
/** The spot's centre and sd are in pixels, and its brightness is its photons in all. */
export const BOUNDS = { x: [4, 28], y: [4, 28], width: [1, 4], brightness: [300, 10_000] } as const;

/** Each pixel's expected count, row after row. */
export function computeMeans({ x, y, width, brightness }: Record<keyof typeof BOUNDS, number>): Float64Array {
  const [across, down] = [x, y].map((centre) =>
    Float64Array.from({ length: SIDE }, (_, i) => Math.exp(-0.5 * ((i + 0.5 - centre) / width) ** 2)),
  );
  const peak = brightness / (2 * Math.PI * width ** 2);
  const means = new Float64Array(SIDE * SIDE);
  for (let i = 0; i < SIDE; i++)
    for (let j = 0; j < SIDE; j++) means[i * SIDE + j] = BACKGROUND + peak * down[i] * across[j];
  return means;
}

export default defineProblem({
  name: "spot",
  parameters: {
    x: uniform(...BOUNDS.x),
    y: uniform(...BOUNDS.y),
    width: logUniform(...BOUNDS.width),
    brightness: logUniform(...BOUNDS.brightness),
  },
  observation: { photo: image(SIDE, SIDE) },
  simulate: (parameters, random) => ({ photo: computeMeans(parameters).map((mean) => random.poisson(mean)) }),
});
