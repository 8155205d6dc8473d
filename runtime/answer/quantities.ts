/** What an answer reports on: each parameter's elements, and then the derived quantities. */

import { finiteOrNull } from "../../numerics/values.ts";
import { isJoint, type Placed } from "../../problem/priors/blocks.ts";
import { rescaleBound } from "../../problem/rescaling.ts";
import { listElements } from "../../problem/variables.ts";
import type { Manifest } from "../bundle/manifest.ts";

export type Quantity = Manifest["parameters"][number] & Pick<Placed, "size">;

type Declared = Pick<Manifest, "parameters" | "derived">;

/** With their bounds in the user's units, as a finished answer has them. */
export function listDeclaredQuantities({ parameters, derived }: Declared): Quantity[] {
  return listElements([
    ...parameters.map((each) => (isJoint(each) ? { ...each, size: each.length } : each)),
    ...derived.map(({ name, length, kind, low = null, high = null }) => ({ name, length, kind, low, high })),
  ]);
}

export function rescaleBounds(quantity: Quantity): Quantity {
  if (!quantity.rescaling) return quantity;
  const [low, high] = [quantity.low ?? -Infinity, quantity.high ?? Infinity].map((end) =>
    finiteOrNull(rescaleBound(quantity, end)),
  );
  return { ...quantity, low, high };
}

/** With their bounds in the rescaled units that graphs work in. */
export const listQuantities = (declared: Declared): Quantity[] => listDeclaredQuantities(declared).map(rescaleBounds);

/** The observed fields, as the quantities that a query may predict. */
export const listPredictions = ({ observation, calibration }: Manifest): Quantity[] =>
  observation.map(({ name, length, rescaling }) => {
    return { name, length, rescaling, low: null, high: null, integer: calibration.whole.includes(name) };
  });
