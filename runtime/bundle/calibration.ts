import { countValues } from "../../problem/variables.ts";
import type { SetCalibration } from "../answer/adaptive.ts";
import { BundleError } from "./errors.ts";
import type { Manifest } from "./manifest.ts";
import { FILES } from "./names.ts";

const SOURCES = ["simulator", "emulator"] as const;

/** For each source of predictive bands that was calibrated, ascending scores by field. */
export type PredictiveScores = Record<(typeof SOURCES)[number], ReadonlyMap<string, Float32Array> | undefined>;

/** The contents of `calibration.bin`. */
export interface Calibration {
  /** Fixed quasi-random noise, [noise, referencePoints], behind every summary and interval. */
  readonly reference: Float32Array;
  /** Ascending typicality scores. */
  readonly typicality: Float32Array;
  /** Ascending statistics of the local test's null classifiers. */
  readonly local: Float32Array;
  /** Ascending scores of the contamination alarm. Empty where the model has no repair. */
  readonly contamination: Float32Array;
  /** For each parameter, each derived quantity and last, where there is a density, the joint region. */
  readonly sets: readonly SetCalibration[];
  readonly predictive?: PredictiveScores | undefined;
}

/** Arrays one after another, each as its length in a uint32 and then its float32 values, all little-endian. */
export function encodeCalibration(calibration: Calibration): Uint8Array {
  const { reference, typicality, local, contamination, sets, predictive } = calibration;
  const bySet = sets.flatMap(({ tree, standardisers, grouping, groups }) => [tree, standardisers, grouping, ...groups]);
  const byField = SOURCES.flatMap((source) => [...(predictive?.[source]?.values() ?? [])]);
  const arrays = [reference, typicality, local, contamination, ...bySet, ...byField];
  const view = new DataView(new ArrayBuffer(arrays.reduce((sum, array) => sum + 4 + array.byteLength, 0)));
  let at = 0;
  for (const array of arrays) {
    view.setUint32(4 * at++, array.length, true);
    for (const value of array) view.setFloat32(4 * at++, value, true);
  }
  return new Uint8Array(view.buffer);
}

export function decodeCalibration(
  bytes: Uint8Array,
  manifest: Pick<Manifest, "parameters" | "derived" | "estimator" | "calibration">,
): Calibration {
  const refuse = (): never => {
    throw new BundleError(FILES.calibration, `${FILES.calibration} does not hold what the manifest implies.`);
  };
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  function take(): Float32Array {
    const length = at + 4 <= bytes.length ? view.getUint32(at, true) : Infinity;
    const start = at + 4;
    at = start + 4 * length;
    if (at > bytes.length) refuse();
    // A plain copy is several times quicker, and all platforms that run WebAssembly SIMD are little-endian.
    return new Float32Array(new Uint8Array(bytes.subarray(start, at)).buffer);
  }
  const [reference, typicality, local, contamination] = [take(), take(), take(), take()];
  const { noise, capabilities } = manifest.estimator;
  const length = countValues(manifest.parameters) + countValues(manifest.derived) + Number(capabilities.density);
  const sets = Array.from({ length }, () => {
    const [tree, standardisers, grouping] = [take(), take(), take()];
    return { tree, standardisers, grouping, groups: Array.from({ length: grouping.length / 4 + 1 }, take) };
  });
  const [simulator, emulator] = SOURCES.map((source) => {
    const fields = manifest.calibration.predictive?.[source] ?? [];
    return fields.length > 0 ? new Map(fields.map((field) => [field, take()])) : undefined;
  });
  if (at !== bytes.length || reference.length !== noise * manifest.calibration.referencePoints) refuse();
  return {
    reference,
    typicality,
    local,
    contamination,
    sets,
    ...((simulator || emulator) && { predictive: { simulator, emulator } }),
  };
}
