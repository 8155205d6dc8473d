/** A stretch of the workspace, which is reused once nothing will read it again. */
export interface Storage {
  readonly start: number;
  readonly bytes: number;
  readers: number;
}

/** Hands out stretches of an address range. The lowest free one that fits is taken, which keeps the cache warm. */
export class Allocator {
  /** The highest address that was ever in use. */
  top: number;
  /** Starts and ends in turn, in ascending order. The last stretch has no end. */
  private readonly gaps: number[];

  constructor(start: number) {
    this.top = start;
    this.gaps = [start, Infinity];
  }

  take(bytes: number): number {
    const { gaps } = this;
    let i = 0;
    while (gaps[i + 1] - gaps[i] < bytes) i += 2;
    const start = gaps[i];
    gaps[i] += bytes;
    if (gaps[i] > this.top) this.top = gaps[i];
    if (gaps[i] === gaps[i + 1]) gaps.splice(i, 2);
    return start;
  }

  give(start: number, bytes: number): void {
    const { gaps } = this;
    let i = 0;
    while (gaps[i] < start) i += 2;
    if (gaps[i] === start + bytes) gaps[i] = start;
    else gaps.splice(i, 0, start, start + bytes);
    if (gaps[i - 1] === start) gaps.splice(i - 1, 2);
  }
}

/** Room for `count` floats, and for the kernels to run past their end. */
export const paddedBytes = (count: number): number => 64 * Math.ceil(count / 16) + 64;
