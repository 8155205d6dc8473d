import type { Tensor } from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import { dense, type Layer } from "./layers.ts";
import { silu } from "./ops.ts";
import type { Weights } from "./weights.ts";

export interface EncoderShape {
  readonly width: number;
  readonly blocks: number;
  /** Scales the output. With a small gain, a head learns what all observations share before how they differ. */
  readonly outputGain: number;
}

/** Leaves a small vector almost alone, so that its size still carries information, and bounds a large one. */
export const softNorm = (h: Tensor): Tensor => h.mul(h.square().mean(0, true).add(1).sqrt().reciprocal());

/** The deep network that runs once per observation: residual blocks of SiLU units, each with a linear gate. */
export function encoder(weights: Weights, inputs: number, { width, blocks, outputGain }: EncoderShape): Layer {
  const entry = dense(weights, inputs, width);
  const layers = range(blocks).map((): Layer => {
    const inner = dense(weights, width, width, { hidden: true });
    const gate = dense(weights, width, width, { hidden: true, gain: 0.3, bias: () => 1 });
    const outer = dense(weights, width, width, { hidden: true, gain: 0.3 });
    return (h) => outer(silu(inner(h)).mul(gate(h)));
  });
  return (x) => layers.reduce((h, layer) => h.add(layer(softNorm(h))), entry(x)).mul(outputGain);
}
