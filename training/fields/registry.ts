import { show } from "../../numerics/values.ts";
import type { ObservationField } from "../../problem/observation.ts";
import { image } from "./image.ts";
import type { FieldKind, RecordsKind } from "./kind.ts";
import { scalar } from "./scalar.ts";
import { series } from "./series.ts";
import { set } from "./set.ts";
import { vector } from "./vector.ts";

/** A line here lets training take every field that is declared with this `kind`. */
const FIELD_KINDS: Record<string, FieldKind> = { scalar, vector, set, series, image };

export const findFieldKind = ({ records, length }: ObservationField): FieldKind =>
  FIELD_KINDS[records?.kind ?? (length === undefined ? "scalar" : "vector")];

export function findRecordsKind(name: string): RecordsKind {
  const kind = FIELD_KINDS[name]?.records;
  if (!kind) throw new TypeError(`${show(name)} is not a kind of field that holds records.`);
  return kind;
}
