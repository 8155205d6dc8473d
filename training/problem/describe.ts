/** A schema as the manifest states it, and how it differs from a model's. */

import { finiteOrNull } from "../../numerics/values.ts";
import { readImageSize } from "../../problem/image.ts";
import type { ObservationField, Records } from "../../problem/observation.ts";
import type { Schema } from "../../problem/schema.ts";
import type { Variable } from "../../problem/variables.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";

type Part = "parameters" | "derived" | "observation";

export function describeSchema(schema: Schema): Pick<Manifest, "name" | "description" | Part> {
  return {
    name: schema.name,
    description: schema.description,
    parameters: schema.parameters.map(({ name, length, unit, support, prior, rescaling }) => ({
      name,
      length,
      unit,
      low: finiteOrNull(support.low),
      high: finiteOrNull(support.high),
      kind: support.kind,
      integer: support.integer,
      labels: support.labels && [...support.labels],
      prior,
      rescaling,
    })),
    derived: schema.derived.map(({ name, unit, length, support }) => ({ name, unit, length, ...support })),
    observation: schema.observation.map(({ records, ...field }) => ({
      ...field,
      records: records && { ...records, fields: [...records.fields] },
    })),
  };
}

function outline(fields: readonly (Variable & Pick<ObservationField, "records">)[]): string {
  function describeRecords(records: Records): string {
    const size = readImageSize(records);
    return size ? `[${size.height} by ${size.width}]` : `(${outline(records.fields)})`;
  }
  const describe = ({ name, length, labels, records }: (typeof fields)[number]): string =>
    name +
    (length ? `[${length}]` : "") +
    (labels ? `{${labels.join("|")}}` : "") +
    (records ? describeRecords(records) : "");
  return fields.map(describe).join(", ") || "none";
}

export type Outlined = Record<Part, Parameters<typeof outline>[0]>;

/** How parameters or fields differ from a model's, in words, if they do. */
export function describeDifference(given: Outlined, manifest: Manifest): string | undefined {
  const parts: Part[] = ["parameters", "derived", "observation"];
  const part = parts.find((each) => outline(given[each]) !== outline(manifest[each]));
  return part && `Its ${part}: ${outline(given[part])}. The model's: ${outline(manifest[part])}.`;
}
