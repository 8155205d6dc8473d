/** A table of numbers, stored row by row. */
export interface Rows {
  readonly count: number;
  readonly width: number;
  readonly data: Float32Array;
}

/** Simulations: row i of `x` was simulated at row i of `theta`. */
export interface Pairs {
  readonly theta: Rows;
  readonly x: Rows;
  /** Each run's standardised draws from `random`, in the order that it made them. NaN where none was recorded. */
  readonly noise?: Rows | undefined;
}

export function createRows(count: number, width: number, data: Float32Array = new Float32Array(count * width)): Rows {
  return { count, width, data };
}

export function getRow({ width, data }: Rows, index: number): Float32Array {
  return data.subarray(index * width, (index + 1) * width);
}

/** A view of rows `start` up to `end`, or up to the last row. */
export function sliceRows({ count, width, data }: Rows, start: number, end = count): Rows {
  const stop = Math.min(end, count);
  return { count: stop - start, width, data: data.subarray(start * width, stop * width) };
}

export function slicePairs({ theta, x, noise }: Pairs, start: number, end?: number): Pairs {
  return {
    theta: sliceRows(theta, start, end),
    x: sliceRows(x, start, end),
    ...(noise && { noise: sliceRows(noise, start, end) }),
  };
}

export function createUnknownRows(count: number, width: number): Rows {
  return createRows(count, width, new Float32Array(count * width).fill(Number.NaN));
}

/** From this width up, a row is copied quicker through a view than number by number. */
const WIDE_ROW = 64;

export function pickRows(rows: Rows, indices: ArrayLike<number>): Rows {
  const { width, data } = rows;
  const out = new Float32Array(indices.length * width);
  for (let i = 0, at = 0; i < indices.length; i++) {
    if (width >= WIDE_ROW) out.set(getRow(rows, indices[i]), i * width);
    else for (let from = indices[i] * width, end = from + width; from < end; ) out[at++] = data[from++];
  }
  return createRows(indices.length, width, out);
}

/** Tables of one width, end to end. */
export function joinRows(tables: readonly Rows[]): Rows {
  const count = tables.reduce((sum, table) => sum + table.count, 0);
  const out = createRows(count, tables[0].width);
  let at = 0;
  for (const { data } of tables) {
    out.data.set(data, at);
    at += data.length;
  }
  return out;
}

/** One batch of simulations after another. Where only one has recorded noise, the other's is unknown. */
export function joinPairs(first: Pairs, second: Pairs): Pairs {
  const width = (first.noise ?? second.noise)?.width;
  return {
    theta: joinRows([first.theta, second.theta]),
    x: joinRows([first.x, second.x]),
    ...(width && {
      noise: joinRows([first, second].map(({ noise, x }) => noise ?? createUnknownRows(x.count, width))),
    }),
  };
}

export function getColumn({ count, width, data }: Rows, column: number): Float32Array {
  const out = new Float32Array(count);
  for (let i = 0; i < count; i++) out[i] = data[i * width + column];
  return out;
}

export function range(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

/** Maps a table `size` rows at a time, which bounds the memory that `map` needs. */
export async function mapChunks(
  rows: Rows,
  size: number,
  map: (chunk: Rows, start: number) => Promise<Float32Array>,
): Promise<Rows> {
  let out = createRows(0, 0);
  for (let start = 0; start < rows.count; start += size) {
    const chunk = sliceRows(rows, start, start + size);
    const mapped = await map(chunk, start);
    if (start === 0) out = createRows(rows.count, mapped.length / chunk.count);
    out.data.set(mapped, start * out.width);
  }
  return out;
}

/** A float32 tensor in row-major order. */
export interface Block {
  readonly data: Float32Array;
  readonly dims: readonly number[];
}

export function toBlock({ data, count, width }: Rows): Block {
  return { data, dims: [count, width] };
}

/** Points `start` up to `end` of the columns, as [columns, points]. */
export function stack(columns: readonly Float32Array[], start: number, end: number): Float32Array {
  const data = new Float32Array(columns.length * (end - start));
  for (const [j, column] of columns.entries()) data.set(column.subarray(start, end), j * (end - start));
  return data;
}
