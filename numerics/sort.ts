/** Until the engine has optimised the radix sort it is much the slower, so the first calls use the built-in one. */
const WARM_UP_CALLS = 50;

const starts = new Uint32Array(256);
let calls = 0;
let spare = new Uint32Array(0);

/**
 * Sorts in place, by radix. For the few hundred values of each quantity in every answer, that takes a third of the
 * time of the built-in sort. A NaN goes to one end or the other.
 */
export function sortFloats(values: Float32Array): Float32Array {
  if (calls < WARM_UP_CALLS && ++calls) return values.sort();
  const { length } = values;
  if (spare.length < length) spare = new Uint32Array(length);
  let from: Uint32Array = new Uint32Array(values.buffer, values.byteOffset, length);
  let to: Uint32Array = spare;
  // With the sign bit flipped, and all the bits of a negative number, the bits are in the numbers' order.
  for (let i = 0; i < length; i++) from[i] ^= (from[i] >> 31) | 0x80000000;
  for (let shift = 0; shift < 32; shift += 8) {
    starts.fill(0);
    for (let i = 0; i < length; i++) starts[(from[i] >>> shift) & 255]++;
    for (let digit = 0, passed = 0; digit < 256; digit++) {
      passed += starts[digit];
      starts[digit] = passed - starts[digit];
    }
    for (let i = 0; i < length; i++) to[starts[(from[i] >>> shift) & 255]++] = from[i];
    [from, to] = [to, from];
  }
  for (let i = 0; i < length; i++) from[i] ^= (~from[i] >> 31) | 0x80000000;
  return values;
}
