import { type Input, integers, node, type Value } from "./graph.ts";

/**
 * Free axes. TensorFlow.js shapes are static, so a free axis is traced as a large prime. Nothing is computed, so the
 * size costs nothing, and any later dimension that is a multiple of the prime is known to scale with that axis.
 */
export const OBSERVATIONS = 100_003;
export const DRAWS = 100_019;
/** One for each set or series of an observation. */
export const RECORDS = [100_043, 100_049, 100_057, 100_069];

const NAMES = new Map([
  [OBSERVATIONS, "observations"],
  [DRAWS, "draws"],
  ...RECORDS.map((size, i): [number, string] => [size, `length_${i + 1}`]),
]);

export const axisName = (size: number): string | undefined => NAMES.get(size);

/** A free size as a product, such as `9*observations`. Equal sizes get equal names. */
export function sizeName(size: number): string {
  const [prime, name] = [...NAMES].find(([each]) => size % each === 0) ?? [];
  if (!prime || !name) return String(size);
  return size === prime ? name : `${sizeName(size / prime)}*${name}`;
}

/** Turns traced shapes into ONNX values that hold the real shape when the graph runs. */
export class Shapes {
  private readonly sizes = new Map<number, Value>();
  private readonly known = new Map<string, Value>();

  constructor(inputs: readonly Input[]) {
    for (const input of inputs) {
      input.shape.forEach((size, axis) => {
        if (!NAMES.has(size) || this.sizes.has(size)) return;
        this.sizes.set(size, node("Shape", [input], { start: { int: axis }, end: { int: axis + 1 } }));
      });
    }
  }

  isFree(size: number): boolean {
    return size > 0 && [...this.sizes.keys()].some((prime) => size % prime === 0);
  }

  private dimension(size: number): Value {
    for (const [prime, actual] of this.sizes) {
      if (size === prime) return actual;
      if (size > 0 && size % prime === 0) return node("Mul", [actual, this.dimension(size / prime)]);
    }
    return integers([size]);
  }

  exactly(shape: readonly number[]): Value {
    if (!shape.some((size) => this.isFree(size))) return integers(shape);
    const dimensions = shape.map((size) => this.dimension(size));
    const value = this.known.get(shape.join()) ?? node("Concat", dimensions, { axis: { int: 0 } });
    this.known.set(shape.join(), value);
    return value;
  }

  /** Reshape infers one dimension by itself, which usually leaves a constant. */
  forReshape(shape: readonly number[]): Value {
    const last = shape.findLastIndex((size) => this.isFree(size));
    return this.exactly(shape.map((size, axis) => (axis === last ? -1 : size)));
  }
}
