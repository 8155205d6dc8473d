/** The faults of cameras and detectors. Each takes an image's pixels row after row. */

import { range } from "../../numerics/rows.ts";
import { computeMean, largest } from "../../numerics/statistics.ts";
import { FAULTS, type FaultInput, type Faults, SIZES } from "./faults.ts";

/** A hot pixel lies above the median by this many times as much as the top thousandth of the simulated pixels do. */
const HEAT = [0.1, 4] as const;
/** A second object's brightness, as a share of the first's. */
const GHOST = [0.15, 1] as const;
/** The chance that a stuck pixel is dead and not hot, and the most lines that fail together. */
const [DEAD, MOST_LINES] = [0.3, 3];
/** A dead pixel shows only where there is light, so it is put at the brightest of this share of the pixels. */
const SEARCHED = 0.1;

function drawHotValue({ quantiles, random }: FaultInput): number {
  return quantiles[500] + random.logUniform(...HEAT) * (quantiles[999] - quantiles[500]);
}

/** A dead pixel reads 0, or the least value where 0 is an ordinary one. */
const findDeadValue = ({ quantiles }: FaultInput): number => Math.min(0, quantiles[0]);

/** The mean of each pixel and the eight around it. */
function blur({ values, length: width }: FaultInput): number[] {
  return values.map((_, i) => {
    let [sum, count] = [0, 0];
    for (let middle = i - width; middle <= i + width; middle += width)
      for (let j = middle - Number(i % width > 0); j <= middle + Number((i + 1) % width > 0); j++)
        if (j >= 0 && j < values.length) [sum, count] = [sum + values[j], count + 1];
    return sum / count;
  });
}

export const IMAGE_FAULTS: Faults = {
  ...FAULTS,
  stuck(input) {
    const { values, random } = input;
    const drawPixel = (): number => random.integer(0, values.length - 1);
    if (!random.bernoulli(DEAD)) return values.with(drawPixel(), drawHotValue(input));
    const tried = range(Math.ceil(SEARCHED * values.length)).map(drawPixel);
    const brightest = largest(tried.map((at) => values[at]));
    return values.with(tried.find((at) => values[at] === brightest) as number, findDeadValue(input));
  },
  /** A few neighbouring rows or columns are dead or hot. */
  frozen(input) {
    const { values, length: width, random } = input;
    const findLine = random.bernoulli(0.5) ? (i: number) => Math.floor(i / width) : (i: number) => i % width;
    const first = findLine(random.integer(0, values.length - 1));
    const end = first + Math.floor(random.logUniform(1, 1 + MOST_LINES));
    const stuck = random.bernoulli(0.5) ? findDeadValue(input) : drawHotValue(input);
    return values.map((value, i) => (findLine(i) >= first && findLine(i) < end ? stuck : value));
  },
  noisy: (input) => FAULTS.noisy({ ...input, centres: blur(input) }),
  smoothed(input) {
    const share = input.random.uniform(...SIZES.smoothing);
    return blur(input).map((mean, i) => input.values[i] + share * (mean - input.values[i]));
  },
  /** A second object: what stands out of the image is added again elsewhere. */
  swapped(input) {
    const { values, random } = input;
    const blurred = blur(input);
    const level = computeMean(values);
    const [shift, share] = [random.integer(0, values.length - 1), random.logUniform(...GHOST)];
    return values.map((value, i) => value + share * Math.max(0, blurred[(i + shift) % values.length] - level));
  },
  /** The rows are read at a wrong length, which shears the image. A flipped or shifted one is often as likely as itself. */
  reordered({ values, length: width, random }) {
    const slip = random.integer(1, Math.ceil(width / 2));
    return values.map((_, i) => values[(i + slip * Math.floor(i / width)) % values.length]);
  },
};
