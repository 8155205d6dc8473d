import { createGenerator, type Generator } from "../numerics/generator.ts";

/** Every use of the training seed has its own stream, so that no stage shares numbers with another. */
const STREAMS = {
  fit: 1,
  calibration: 2,
  test: 3,
  split: 4,
  weights: 5,
  batches: 6,
  reference: 7,
  ranks: 8,
  nulls: 9,
  gaps: 10,
  dequantisation: 11,
  faults: 12,
  features: 13,
  check: 14,
  cheap: 15,
  refine: 16,
  method: 17,
  emulator: 18,
} as const;

export type Stream = keyof typeof STREAMS;

export function openStream(seed: number, stream: Stream, index = 0): Generator {
  return createGenerator(seed, STREAMS[stream], index);
}
