import { Allocator } from "./allocator.ts";
import { demand } from "./reader.ts";

export type Kernel = (...addressesAndCounts: number[]) => void;

const PAGE = 2 ** 16;
/** Growing is slow and untouched pages cost nothing, so the memory and the workspace both get room to spare. */
const SPARE_PAGES = 48;
const FIRST_WORKSPACE = 2 ** 22;
const WORKSPACE_GROWTH = 1.5;
/** The kernels compare addresses as signed 32-bit numbers. */
export const MOST_BYTES = 2 ** 30;

/** One instance of the kernels. Its graphs keep their constants in its memory, and share one workspace there. */
export class Machine {
  readonly kernels: Readonly<Record<string, Kernel>>;
  floats: Float32Array;
  /** A run is synchronous, so no two graphs are ever in it at once. It moves when it has to grow. */
  workspace = { start: 0, bytes: 0 };
  private readonly memory: WebAssembly.Memory;
  private readonly heap = new Allocator(0);

  constructor({ exports }: WebAssembly.Instance) {
    this.kernels = exports as Record<string, Kernel>;
    this.memory = exports.memory as WebAssembly.Memory;
    this.floats = new Float32Array(this.memory.buffer);
    this.reserve(FIRST_WORKSPACE);
  }

  take(bytes: number): number {
    demand(this.heap.top + bytes <= MOST_BYTES, "The graphs need over 1 GB of memory.");
    const start = this.heap.take(bytes);
    const short = this.heap.top - this.memory.buffer.byteLength;
    if (short > 0) this.memory.grow(Math.ceil(short / PAGE) + SPARE_PAGES);
    if (this.floats.buffer !== this.memory.buffer) this.floats = new Float32Array(this.memory.buffer);
    return start;
  }

  give(start: number, bytes: number): void {
    if (bytes > 0) this.heap.give(start, bytes);
  }

  reserve(bytes: number): void {
    const old = this.workspace;
    const rounded = PAGE * Math.ceil(Math.max(bytes, WORKSPACE_GROWTH * old.bytes) / PAGE);
    this.workspace = { start: this.take(rounded), bytes: rounded };
    this.give(old.start, old.bytes);
  }
}
