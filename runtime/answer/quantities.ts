/** What an answer reports on: each parameter's elements, and then the derived quantities. */

import { listElements } from "../../problem/variables.ts";
import type { Manifest } from "../bundle/manifest.ts";

export type Quantity = Manifest["parameters"][number];

export function listQuantities({ parameters, derived }: Pick<Manifest, "parameters" | "derived">): Quantity[] {
  return listElements([...parameters, ...derived.map(({ name }) => ({ name, low: null, high: null }))]);
}
