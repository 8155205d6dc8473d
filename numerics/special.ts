/** Special functions, in double precision. */

/** The Legendre polynomials of orders 1 to 4, orthonormal for u uniform on [0, 1]. */
export function legendre(u: number): number[] {
  const t = 2 * u - 1;
  const s = t * t;
  return [
    Math.sqrt(3) * t,
    (Math.sqrt(5) * (3 * s - 1)) / 2,
    (Math.sqrt(7) * t * (5 * s - 3)) / 2,
    (3 * (35 * s * s - 30 * s + 3)) / 8,
  ];
}

export const LOG_SQRT_2PI = 0.5 * Math.log(2 * Math.PI);
/** The golden ratio less 1. Its multiples spread evenly when they are wrapped round an interval. */
export const GOLDEN_STEP = 0.618;

/** Beyond this many sds the series loses digits, and the continued fraction converges within its terms. */
const TAIL_START = 3;
const FRACTION_TERMS = 60;

/** log Φ(z): Marsaglia's (2004) series near the centre, and Laplace's continued fraction in the tails. */
export function logNormalCdf(z: number): number {
  const logDensity = -0.5 * z * z - LOG_SQRT_2PI;
  if (Math.abs(z) < TAIL_START) {
    let sum = 0;
    for (let [term, k] = [z, 3]; sum + term !== sum; term *= (z * z) / k, k += 2) sum += term;
    return Math.log(0.5 + Math.exp(logDensity) * sum);
  }
  let fraction = Math.abs(z);
  for (let k = FRACTION_TERMS; k > 0; k--) fraction = Math.abs(z) + k / fraction;
  const logTail = logDensity - Math.log(fraction);
  return z < 0 ? logTail : Math.log1p(-Math.exp(logTail));
}

/** Stirling's series is exact to double precision from here, and the recurrence brings a smaller argument up. */
const STIRLING_START = 12;

/** log Γ(x), for x > 0. */
export function logGamma(x: number): number {
  let [z, product] = [x, 1];
  for (; z < STIRLING_START; z++) product *= z;
  const w = 1 / (z * z);
  const series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / z;
  return (z - 0.5) * Math.log(z) - z + LOG_SQRT_2PI + series - Math.log(product);
}
