/** A seeded stream of uniform and standard normal numbers, the same on every platform. */
export interface Generator {
  /** Strictly between 0 and 1. */
  uniform(): number;
  normal(): number;
  /** `count` standard normal numbers. */
  normals(count: number): Float32Array;
}

/** Marsaglia and Tsang's ziggurat covers the normal density with layers of equal area. Their count fixes the rest. */
const LAYERS = 128;
const TAIL_START = 3.442619855899;
const LAYER_AREA = 9.91256303526217e-3;

const bell = (x: number): number => Math.exp(-0.5 * x * x);

/** The layers' right edges, widest first. */
const edges = new Float64Array(LAYERS + 1);
edges[0] = LAYER_AREA / bell(TAIL_START);
edges[1] = TAIL_START;
for (let i = 2; i < LAYERS; i++) edges[i] = Math.sqrt(-2 * Math.log(LAYER_AREA / edges[i - 1] + bell(edges[i - 1])));

function scramble(word: number): number {
  let h = Math.imul(word ^ (word >>> 16), 0x7feb352d);
  h = Math.imul(h ^ (h >>> 15), 0x846ca68b);
  return h ^ (h >>> 16);
}

/** Doty-Humphrey's sfc32. */
class SmallFastCounter implements Generator {
  private readonly state = Int32Array.of(0x243f6a88, 0x13198a2e, 0x299f31d0, 1);

  constructor(keys: readonly number[]) {
    for (const key of keys) {
      this.state[0] ^= scramble(key | 0);
      this.state[1] ^= scramble(Math.floor(key / 2 ** 32) + 1);
      for (let i = 0; i < 12; i++) this.word();
    }
  }

  private word(): number {
    const s = this.state;
    const b = s[1];
    const c = s[2];
    const out = (s[0] + b + s[3]) | 0;
    s[0] = b ^ (b >>> 9);
    s[1] = c + (c << 3);
    s[2] = ((c << 21) | (c >>> 11)) + out;
    s[3] += 1;
    return out;
  }

  uniform(): number {
    return (this.word() + 2147483648.5) / 4294967296;
  }

  normal(): number {
    for (;;) {
      const word = this.word();
      const layer = word & (LAYERS - 1);
      const x = (((word >> 7) + 0.5) / 16777216) * edges[layer];
      if (Math.abs(x) < edges[layer + 1]) return x;
      if (layer === 0) return Math.sign(x) * this.tail();
      const floor = bell(edges[layer]);
      if (floor + this.uniform() * (bell(edges[layer + 1]) - floor) < bell(x)) return x;
    }
  }

  private tail(): number {
    for (;;) {
      const excess = -Math.log(this.uniform()) / TAIL_START;
      if (-2 * Math.log(this.uniform()) > excess * excess) return TAIL_START + excess;
    }
  }

  normals(count: number): Float32Array {
    const out = new Float32Array(count);
    for (let i = 0; i < count; i++) out[i] = this.normal();
    return out;
  }
}

/** Each distinct list of whole-number keys names an independent stream. */
export function createGenerator(...keys: number[]): Generator {
  return new SmallFastCounter(keys);
}

export function shuffle(order: Uint32Array, generator: Generator): Uint32Array {
  for (let i = order.length - 1; i > 0; i--) {
    const j = Math.floor(generator.uniform() * (i + 1));
    const swapped = order[i];
    order[i] = order[j];
    order[j] = swapped;
  }
  return order;
}

export function permutation(size: number, generator: Generator): Uint32Array {
  const order = new Uint32Array(size).map((_, i) => i);
  return shuffle(order, generator);
}
