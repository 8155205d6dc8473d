/** The Open Inference Protocol (KServe V2, Triton), under /v2. */

import { InputError } from "../../problem/errors.ts";
import type { Answer } from "../../runtime/answer/answer.ts";
import { resolveOptions } from "../../runtime/answer/options.ts";
import { FORMAT } from "../../runtime/bundle/manifest.ts";
import { show } from "../../runtime/text.ts";
import { createAnswerer } from "../answering.ts";
import { enforceLimits } from "../limits.ts";
import { buildOutputs, listInputs, splitObservations } from "../protocol/tensors.ts";
import { decodeRequest, encodeReply, nameDatatype } from "../protocol/wire.ts";
import type { Route } from "../route.ts";
import { yieldTurn } from "../waiting.ts";
import { ROWS_PER_TURN } from "./models.ts";
import { live, ready } from "./operations.ts";

const refuse: Route["refuse"] = ({ status, message, headers }) =>
  Response.json({ error: message }, { status: status === 422 ? 400 : status, headers });

const describe: Route["handle"] = async ({ params: { name = "", version }, open }) => {
  const { manifest } = (await open(name, version)).model;
  return Response.json({
    name,
    versions: [manifest.version],
    platform: "posterity",
    inputs: listInputs(manifest).map((input) => ({
      name: input.name,
      datatype: input.variable.rescaling ? "FP64" : "FP32",
      shape: [-1, ...input.shape],
    })),
    outputs: buildOutputs(manifest, [], -1).map((output) => ({
      name: output.name,
      datatype: nameDatatype(output.data),
      shape: output.shape,
    })),
  });
};

const isReady: Route["handle"] = async ({ params: { name = "", version }, open }) => {
  await open(name, version);
  return Response.json({ name, ready: true });
};

const infer: Route["handle"] = async ({ request, body, params: { name = "", version }, open, record }) => {
  const { model, limits } = await open(name, version);
  const { id, parameters, inputs, outputs: asked = [] } = decodeRequest(body, request.headers);
  // Triton's clients may add the last two, which are for its own scheduler.
  const { binary_data_output: isBinary = false, priority: _, timeout: __, ...given } = parameters;
  const offered = buildOutputs(model.manifest, [], -1).map((output) => output.name);
  const stray = asked.find(
    (output, i) => !offered.includes(output.name) || asked.findIndex((other) => other.name === output.name) < i,
  );
  const expected = `The outputs: ${offered.join(", ")}.`;
  if (stray)
    throw new InputError("outputs", `${show(stray.name)} is not an output, or is asked for twice. ${expected}`);
  const wanted =
    asked.length > 0 ? asked : offered.map((output) => ({ name: output, parameters: {} as Record<string, unknown> }));
  const resolved = resolveOptions(given);
  const options = { ...given, draws: wanted.some((output) => output.name === "samples") ? resolved.draws : 0 };
  const { rows, at } = splitObservations(model.manifest, inputs);
  enforceLimits(limits, rows, options);

  const answerRow = createAnswerer(model, limits, rows, options);
  const answers: Answer[] = [];
  for (let row = 0; row < rows; row++) {
    const answer = await answerRow(at(row)).catch((error) => {
      if (!(error instanceof InputError) || rows === 1) throw error;
      throw new InputError(error.field, `In observation ${row + 1}: ${error.message}`);
    });
    record(answer);
    if (answers.push(answer) % ROWS_PER_TURN === 0) await yieldTurn();
  }
  const all = buildOutputs(model.manifest, answers, options.draws);
  const outputs = wanted.map((output) => ({
    ...all[offered.indexOf(output.name)],
    isBinary: (output.parameters.binary_data ?? isBinary) === true,
  }));
  return encodeReply({ model_name: name, model_version: model.version, id }, outputs);
};

export const PROTOCOL_ROUTES: Route[] = [
  {
    method: "GET",
    path: "/v2",
    refuse,
    handle: async () =>
      Response.json({ name: "posterity", version: String(FORMAT), extensions: ["binary_tensor_data", "parameters"] }),
  },
  { method: "GET", path: "/v2/health/live", isPublic: true, refuse, handle: live },
  { method: "GET", path: "/v2/health/ready", isPublic: true, refuse, handle: ready },
  ...["/v2/models/:name", "/v2/models/:name/versions/:version"].flatMap((path): Route[] => [
    { method: "GET", path, isQueued: true, refuse, handle: describe },
    { method: "GET", path: `${path}/ready`, isQueued: true, refuse, handle: isReady },
    { method: "POST", path: `${path}/infer`, refuse, handle: infer },
  ]),
];
