import { expect } from "vitest";

export const mean = (values) => Array.from(values).reduce((sum, value) => sum + value, 0) / values.length;

export function sd(values) {
  const centre = mean(values);
  return Math.sqrt(mean(Array.from(values, (value) => (value - centre) ** 2)));
}

export const median = (values) => Float64Array.from(values).sort()[values.length >> 1];

/** Kolmogorov's distance times √n. A right distribution exceeds 2.2 about once in 8,000 times. */
export function kolmogorov(values, cdf) {
  const sorted = Float64Array.from(values).sort();
  let worst = 0;
  for (const [i, value] of sorted.entries()) {
    if (sorted[i + 1] !== value) worst = Math.max(worst, Math.abs((i + 1) / sorted.length - cdf(value)));
  }
  return worst * Math.sqrt(sorted.length);
}

export function expectNear(actual, expected, tolerance, label = "") {
  expect(Math.abs(actual - expected), `${label} ${actual} against ${expected}`).toBeLessThanOrEqual(tolerance);
}

/** Each element within `tolerance`, relative to the larger of 1 and its size. */
export function expectAllNear(actual, expected, tolerance, label = "") {
  expect(actual.length, label).toBe(expected.length);
  let worst = 0;
  for (let i = 0; i < actual.length; i++) {
    if (actual[i] !== expected[i])
      worst = Math.max(worst, Math.abs(actual[i] - expected[i]) / Math.max(1, Math.abs(expected[i])));
  }
  expect(worst, label).toBeLessThanOrEqual(tolerance);
}

/**
 * Scoring takes differences, which magnify each engine's rounding to a hundredth of an sd. That can move a rare draw to
 * another component of the mixture, so it is the typical draw that must agree.
 */
export function expectSameAfterScoring(answer, expected) {
  for (const [name, { median: centre, sd: spread }] of Object.entries(expected.summary)) {
    const gaps = answer.samples[name].map((draw, i) => Math.abs(draw - expected.samples[name][i]));
    expectNear(median(gaps), 0, 0.05 * spread, name);
    expectNear(answer.summary[name].median, centre, 0.05 * spread, name);
  }
}
