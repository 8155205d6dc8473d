/** The API under /v1. */

import { InputError } from "../../problem/errors.ts";
import { toGraphInputs } from "../../problem/observation.ts";
import type { Values } from "../../problem/variables.ts";
import type { Answer, InferOptions } from "../../runtime/answer/answer.ts";
import { createZeroObservation } from "../../runtime/answer/warm-up.ts";
import { SAMPLE } from "../../runtime/bundle/names.ts";
import type { Files } from "../../runtime/bundle/source.ts";
import { readHistory } from "../../runtime/bundle/versions.ts";
import type { BatchReply, BatchResult, DensityReply, ModelDescription } from "../../runtime/http/wire.ts";
import type { Model } from "../../runtime/model.ts";
import type { Entry } from "../../runtime/observations/entry.ts";
import { createAnswerer, OPTION_FIELDS } from "../answering.ts";
import { decodeJson } from "../bodies.ts";
import { isCsv, readCsv } from "../csv.ts";
import { enforceLimits } from "../limits.ts";
import { toProblem } from "../problem-details.ts";
import { drawsReply, jsonReply } from "../replies.ts";
import * as replies from "../reply-schemas.ts";
import {
  batchBody,
  densityBody,
  inferBody,
  optionsQuery,
  pinQuery,
  validate,
  validateQuery,
} from "../request-schemas.ts";
import type { Call, Route } from "../route.ts";
import { yieldTurn } from "../waiting.ts";

/** Rows that are answered before other requests get a turn. */
export const ROWS_PER_TURN = 16;

export async function loadExample({ manifest }: Model, folder: Files | undefined): Promise<Values> {
  try {
    const sample = JSON.parse(new TextDecoder().decode(await folder?.read(SAMPLE)));
    toGraphInputs(manifest.observation, sample);
    return sample;
  } catch {
    return createZeroObservation(manifest.observation);
  }
}

type Body = InferOptions & { observation?: unknown; observations?: unknown[] };

interface Inference {
  readonly model: Model;
  readonly entries: readonly Entry[];
  answer(observation: Values): Promise<Answer>;
  readonly notes: string[] | undefined;
}

/** The observations and options of a request, from JSON or CSV, and within the limits. */
async function readInference({ request, params, body, open }: Call, isBatch: boolean): Promise<Inference> {
  const { version, decimal, ...inQuery } = validateQuery(optionsQuery, request.url);
  const { model, limits } = await open(params.name ?? "", version);
  const contentType = request.headers.get("Content-Type") ?? "";
  if (isCsv(contentType)) {
    const most = isBatch ? limits.rows : 1;
    const { entries, notes } = await readCsv(body, contentType, model.manifest.observation, { decimal, most });
    if (entries.length > most) {
      const why = isBatch
        ? `There may be ${most} "observations" at most for this model.`
        : "The body holds several observations. Send those to /batch.";
      throw new InputError(isBatch ? "observations" : "body", why);
    }
    enforceLimits(limits, entries.length, inQuery);
    const answer = createAnswerer(model, limits, entries.length, inQuery);
    return { model, entries, answer, notes: notes.length > 0 ? notes : undefined };
  }
  const given: Body = validate(isBatch ? batchBody : inferBody, decodeJson(body), "body");
  const { observation, observations = [observation], ...inBody } = given;
  const twice = Object.keys(inBody).find((key) => key in inQuery);
  if (twice) throw new InputError(twice, `"${twice}" is in both the query and the body.`);
  const options = { ...inQuery, ...inBody };
  enforceLimits(limits, observations.length, options);
  const answer = createAnswerer(model, limits, observations.length, options);
  return { model, entries: observations.map((each) => ({ labels: {}, observation: each })), answer, notes: undefined };
}

async function answerEntry(call: Call, inference: Inference, entry: Entry): Promise<Answer> {
  if ("error" in entry) throw new InputError("observation", entry.error);
  const answer = await inference.answer(entry.observation as Values);
  call.record(answer);
  return answer;
}

const getLabels = ({ labels }: Entry): Entry["labels"] | undefined =>
  Object.keys(labels).length > 0 ? labels : undefined;

export const MODEL_ROUTES: Route[] = [
  {
    method: "GET",
    path: "/v1/models",
    isQueued: true,
    contract: {
      id: "listModels",
      summary: "List the models, each with its version in service and any fault",
      reply: replies.models,
    },
    handle: async ({ service }) => Response.json({ models: await service.catalog.list() }),
  },
  {
    method: "GET",
    path: "/v1/models/:name",
    isQueued: true,
    contract: {
      id: "describeModel",
      summary: "Describe a model: fields, units, versions, limits and check results",
      query: pinQuery,
      reply: replies.description,
    },
    async handle({ service: { catalog }, request, params: { name = "" }, open }) {
      const { model, limits } = await open(name, validateQuery(pinQuery, request.url).version);
      const folder = catalog.folder(name);
      const status = catalog.known().find((each) => each.name === name) ?? { name, serving: null };
      const history = folder ? await readHistory(folder).catch((): string[] => []) : [];
      const versions = [...new Set([...history, status.serving ?? model.version])];
      const example = await loadExample(model, folder);
      return Response.json({ ...model.manifest, limits, versions, status, example } satisfies ModelDescription);
    },
  },
  {
    method: "POST",
    path: "/v1/models/:name/infer",
    contract: {
      id: "infer",
      summary: "Answer one observation",
      query: optionsQuery,
      body: inferBody,
      hasDraws: true,
      reply: replies.answer,
    },
    async handle(call) {
      const inference = await readInference(call, false);
      const [entry] = inference.entries;
      const answer = await answerEntry(call, inference, entry);
      return drawsReply({ ...answer, labels: getLabels(entry), notes: inference.notes }, call.request);
    },
  },
  {
    method: "POST",
    path: "/v1/models/:name/batch",
    contract: {
      id: "batch",
      summary: "Answer many observations, with a status for each",
      query: optionsQuery,
      body: batchBody,
      hasDraws: true,
      reply: replies.batch,
    },
    async handle(call) {
      const inference = await readInference(call, true);
      const results: BatchResult[] = [];
      for (const [i, entry] of inference.entries.entries()) {
        const head = { row: i + 1, labels: getLabels(entry) };
        try {
          results.push({ ...head, status: 200, answer: await answerEntry(call, inference, entry) });
        } catch (error) {
          // An option that the model lacks is no fault of the row.
          if (!(error instanceof InputError) || OPTION_FIELDS.includes(error.field)) throw error;
          results.push({ ...head, status: 422, error: toProblem(error).details });
        }
        if (head.row % ROWS_PER_TURN === 0) await yieldTurn();
      }
      const { name, version } = inference.model;
      const reply: BatchReply = { model: { name, version }, results, notes: inference.notes };
      return drawsReply(reply, call.request);
    },
  },
  {
    method: "POST",
    path: "/v1/models/:name/density",
    contract: {
      id: "density",
      summary: "Evaluate the posterior density, and membership of the joint region",
      query: pinQuery,
      body: densityBody,
      reply: replies.density,
    },
    async handle({ request, params, body, open }) {
      const { model, limits } = await open(params.name ?? "", validateQuery(pinQuery, request.url).version);
      const given = validate(densityBody, decodeJson(body), "body");
      const [points, observation] = [given.parameters as Values[], given.observation as Values];
      const rule = `"parameters" may list ${limits.points} points at most`;
      if (points.length > limits.points) throw new InputError("parameters", `${rule}, but lists ${points.length}.`);
      const values = await model.logProb(points, observation);
      const { region, validity } = await createAnswerer(model, limits, 1, { draws: 0, level: given.level })(
        observation,
      );
      if (!region) throw new InputError("parameters", "This model has no joint region.");
      const logProb = Array.from(values, (value) => (Number.isFinite(value) ? value : null));
      const inRegion = logProb.map((value) => value !== null && value >= (region.minLogProb ?? -Infinity));
      const { name, version } = model;
      return jsonReply({ model: { name, version }, logProb, inRegion, region, validity } satisfies DensityReply);
    },
  },
];
