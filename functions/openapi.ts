/** The OpenAPI 3.1 document, made from the routes' own schemas. */

import { toJsonSchema } from "@valibot/to-json-schema";
import type * as v from "valibot";
import { type Axis, listAxes } from "../problem/axes.ts";
import { readImageSize } from "../problem/image.ts";
import type { ObservationField } from "../problem/observation.ts";
import { MODEL_NAME } from "../problem/schema.ts";
import type { Values } from "../problem/variables.ts";
import type { Manifest } from "../runtime/bundle/manifest.ts";
import { FRAME_TYPE } from "../runtime/http/frame.ts";
import { type Status, TITLES } from "./problem-details.ts";
import * as replies from "./reply-schemas.ts";
import { observation, point } from "./request-schemas.ts";
import type { Route, Service } from "./route.ts";

/** The model that a document is made for, which then spells out its fields. */
interface Subject {
  readonly name: string;
  readonly manifest: Manifest;
  readonly example: Values;
}

const COMPONENTS: Record<string, v.GenericSchema> = {
  Observation: observation,
  Parameters: point,
  Answer: replies.answer,
  ModelStatus: replies.status,
  Problem: replies.problem,
};

/** A component is written as a reference, unless it is the one being defined. */
function convertSchema(schema: v.GenericSchema, isDefinition = false): Record<string, unknown> {
  const { $schema: _, ...rest } = toJsonSchema(schema, {
    target: "draft-2020-12",
    overrideSchema({ valibotSchema }) {
      const name = Object.keys(COMPONENTS).find((key) => COMPONENTS[key] === valibotSchema);
      return name && !(isDefinition && valibotSchema === schema) ? { $ref: `#/components/schemas/${name}` } : undefined;
    },
  });
  return rest;
}

/** The range of a float32, which does not bound a rescaled variable. */
const RANGE = { minimum: -3.4e38, maximum: 3.4e38 };

const list = (items: object, min: number, max = min): object => ({
  type: "array",
  items,
  minItems: min,
  maxItems: max,
});

type Field = ObservationField & { unit?: string | undefined };

function valueSchema({ length, optional, labels, records, rescaling }: Field): object {
  if (records) {
    const item = readImageSize(records) ? valueSchema(records.fields[0]) : fieldsSchema(records.fields);
    return list(item, records.min, records.max);
  }
  const element = labels
    ? { enum: labels }
    : { type: optional ? ["number", "null"] : "number", ...(!rescaling && RANGE) };
  return length ? list(element, length) : element;
}

function describeField({ unit, axis, given, records }: Field): string | undefined {
  const sentences = [
    unit && `In ${unit}.`,
    axis && `One value at each point of "${axis.name}".`,
    given && "Chosen or known by the experimenter.",
    readImageSize(records) && "An image, as a list of its rows.",
  ];
  return sentences.filter(Boolean).join(" ") || undefined;
}

const axisSchema = ({ values, unit }: Axis): object => ({
  ...list({ type: "number" }, values.length),
  description: `The model's fixed grid${unit ? `, in ${unit}` : ""}. It may be left out, and any other values are refused.`,
  examples: [values],
});

function fieldsSchema(fields: readonly Field[], axes: readonly Axis[] = []): object {
  const properties = [
    ...fields.map((field) => [field.name, { ...valueSchema(field), description: describeField(field) }]),
    ...axes.map((axis) => [axis.name, axisSchema(axis)]),
  ];
  const required = fields.flatMap(({ name, optional }) => (optional ? [] : [name]));
  return { type: "object", properties: Object.fromEntries(properties), required, additionalProperties: false };
}

function describeRefusal(status: Status): object {
  const content = { "application/problem+json": { schema: convertSchema(replies.problem) } };
  const headers = { "Retry-After": { description: "Seconds to wait.", schema: { type: "integer" } } };
  return { description: TITLES[status], content, ...((status === 429 || status === 503) && { headers }) };
}

function describeOperation({ path, method, isPublic, contract }: Route, hasKeys: boolean, subject?: Subject): object {
  if (!contract) return {};
  const { id, summary, query, body, hasDraws, reply } = contract;
  const hasName = path.includes(":name");
  const statuses: Status[] = [
    ...(method === "POST" ? ([400, 413, 415] as const) : []),
    ...(isPublic ? [] : ([401, 429] as const)),
    ...(hasName ? ([404, 422] as const) : []),
    503,
  ];
  const allowed = subject ? { enum: [subject.name] } : { pattern: MODEL_NAME.source };
  const name = { name: "name", in: "path", required: true, schema: { type: "string", ...allowed } };
  const queried = Object.entries(query?.entries ?? {}).map(([key, entry]) => {
    const schema = convertSchema(entry as v.GenericSchema);
    // OpenAPI would otherwise spread an object's keys over the query string.
    return {
      name: key,
      in: "query",
      ...(key === "prior" ? { content: { "application/json": { schema } } } : { schema }),
    };
  });
  const content =
    typeof reply === "string"
      ? { [reply]: { schema: { type: "string" } } }
      : { "application/json": { schema: convertSchema(reply) } };
  return {
    operationId: id,
    summary,
    security: hasKeys && !isPublic ? [{ bearer: [] }] : [],
    parameters: [...(hasName ? [name] : []), ...queried],
    requestBody: body && {
      required: true,
      content: {
        "application/json": { schema: convertSchema(body) },
        ...(hasDraws && { "text/csv": { schema: { type: "string" } } }),
      },
    },
    responses: {
      200: { description: "OK", content: { ...content, ...(hasDraws && { [FRAME_TYPE]: {} }) } },
      ...Object.fromEntries(statuses.map((status) => [status, describeRefusal(status)])),
    },
  };
}

/** `base` is the path that the app is mounted at. */
export function openApiDocument({ routes, hasKeys }: Service, base: string, subject?: Subject): object {
  const schemas = Object.fromEntries(
    Object.entries(COMPONENTS).map(([name, schema]) => [name, convertSchema(schema, true)]),
  );
  const declared = subject?.manifest.observation ?? [];
  const fields = subject && { ...fieldsSchema(declared, listAxes(declared)), examples: [subject.example] };
  const parameters = subject && fieldsSchema(subject.manifest.parameters);
  schemas.Observation = { ...schemas.Observation, type: "object", ...fields };
  schemas.Parameters = { ...schemas.Parameters, type: "object", ...parameters };
  const paths = routes
    .filter(({ contract }) => contract)
    .map((route) => [
      route.path.replace(":name", "{name}"),
      { [route.method.toLowerCase()]: describeOperation(route, hasKeys, subject) },
    ]);
  return {
    openapi: "3.1.0",
    info: {
      title: subject ? `Posterity: ${subject.name}` : "Posterity",
      version: "1",
      description:
        "Posterior draws, conformal intervals and a verdict for each observation. /v1/models/{name}/openapi.json is this document with one model's fields spelled out. The Open Inference Protocol, under /v2, has a specification of its own.",
    },
    servers: [{ url: base || "/" }],
    paths: Object.fromEntries(paths),
    components: { schemas, securitySchemes: { bearer: { type: "http", scheme: "bearer" } } },
  };
}
