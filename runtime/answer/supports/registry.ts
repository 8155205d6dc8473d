import type { Support } from "../../../problem/priors/prior.ts";
import { category } from "./category.ts";
import { circle } from "./circle.ts";
import { integer } from "./integer.ts";
import type { SupportKind } from "./kind.ts";
import { real } from "./real.ts";

/** A line here serves every prior whose support has this `kind`. An element of a constrained vector is answered as a real. */
const SUPPORT_KINDS: Record<string, SupportKind> = {
  real,
  integer,
  category,
  circle,
  simplex: real,
  ordered: real,
};

/** A manifest gives no `kind` for a real, an integer or a category, since its other keys imply those. */
export const findSupportKind = (support: Pick<Support, "kind" | "integer" | "labels">): SupportKind =>
  SUPPORT_KINDS[support.kind ?? (support.labels ? "category" : support.integer ? "integer" : "real")];
