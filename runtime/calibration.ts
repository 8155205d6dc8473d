import { BundleError } from "./errors.ts";
import type { Manifest } from "./manifest.ts";
import { FILES } from "./names.ts";
import { widthOf } from "./variables.ts";

/** The contents of `calibration.bin`: these arrays in this order, as little-endian float32. */
export interface Calibration {
  /** Fixed quasi-random noise, [noise, referencePoints], behind every summary and interval. */
  readonly reference: Float32Array;
  /** Ascending interval scores, for each parameter and then each derived quantity. */
  readonly intervals: readonly Float32Array[];
  /** Ascending typicality scores. */
  readonly typicality: Float32Array;
  /** Ascending statistics of the local test's null classifiers. */
  readonly local: Float32Array;
}

export function encodeCalibration({ reference, intervals, typicality, local }: Calibration): Uint8Array {
  const parts = [reference, ...intervals, typicality, local];
  const view = new DataView(new ArrayBuffer(parts.reduce((sum, part) => sum + part.byteLength, 0)));
  let at = 0;
  for (const part of parts) for (const value of part) view.setFloat32(4 * at++, value, true);
  return new Uint8Array(view.buffer);
}

export function decodeCalibration(bytes: Uint8Array, manifest: Manifest): Calibration {
  const { simulations, referencePoints, localNulls } = manifest.calibration;
  const quantities = widthOf(manifest.parameters) + manifest.derived.length;
  const referenceSize = manifest.estimator.noise * referencePoints;
  if (bytes.length !== 4 * (referenceSize + (quantities + 1) * simulations + localNulls)) {
    throw new BundleError(FILES.calibration, `${FILES.calibration} does not have the size that the manifest implies.`);
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  const take = (length: number): Float32Array => new Float32Array(length).map(() => view.getFloat32(4 * at++, true));
  return {
    reference: take(referenceSize),
    intervals: Array.from({ length: quantities }, () => take(simulations)),
    typicality: take(simulations),
    local: take(localNulls),
  };
}
