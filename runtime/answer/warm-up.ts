import { describeError } from "../../numerics/values.ts";
import { readImageSize } from "../../problem/image.ts";
import type { ObservationField } from "../../problem/observation.ts";
import type { Values } from "../../problem/variables.ts";
import { BundleError } from "../bundle/errors.ts";
import { FILES } from "../bundle/names.ts";
import type { Model } from "../model.ts";

/** An observation of the right shape: zeros, or a rescaled field's offset. */
export function createZeroObservation(fields: readonly ObservationField[]): Values {
  const fillField = ({ length, records, rescaling }: ObservationField): Values[string] =>
    records
      ? Array(Math.max(1, records.min)).fill(
          readImageSize(records) ? fillField(records.fields[0]) : createZeroObservation(records.fields),
        )
      : length
        ? (rescaling?.offset ?? Array(length).fill(0))
        : (rescaling?.offset[0] ?? 0);
  return Object.fromEntries(fields.map((field) => [field.name, fillField(field)]));
}

/** Runs one whole answer, which shows that the graphs work together on this engine, and primes it. */
export async function warmUp(model: Model): Promise<void> {
  try {
    await model.infer(createZeroObservation(model.manifest.observation), { draws: 0, seed: 0 });
  } catch (cause) {
    const message = `Version ${model.version} opens, but cannot answer: ${describeError(cause)}`;
    throw new BundleError(FILES.sampler, message, { cause });
  }
}
