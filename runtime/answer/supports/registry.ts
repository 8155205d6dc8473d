import type { Support } from "../../../problem/priors/prior.ts";
import { category } from "./category.ts";
import { integer } from "./integer.ts";
import type { SupportKind } from "./kind.ts";
import { real } from "./real.ts";

/** A line here serves every prior whose support has this `kind`. */
export const SUPPORT_KINDS: Record<string, SupportKind> = { real, integer, category };

/** A manifest gives no `kind` for a real, an integer or a category, since its other keys imply those. */
export const findSupportKind = (support: Pick<Support, "kind" | "integer" | "labels">): SupportKind =>
  SUPPORT_KINDS[support.kind ?? (support.labels ? "category" : support.integer ? "integer" : "real")];
