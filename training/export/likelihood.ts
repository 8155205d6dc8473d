/** Traces a problem's log-likelihood and log prior into the graph that importance sampling runs. */

import * as tf from "@tensorflow/tfjs";
import { describeError, isRecord, listNames, show } from "../../numerics/values.ts";
import { readImageSize } from "../../problem/image.ts";
import { Layout } from "../../problem/layout.ts";
import { listCollections, locateFields, type ObservationField, recordsInput } from "../../problem/observation.ts";
import { sumLogScales } from "../../problem/rescaling.ts";
import { listSupports, type Schema } from "../../problem/schema.ts";
import { countValues } from "../../problem/variables.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { termsOutput } from "../../runtime/corrections/likelihood.ts";
import { withDerived } from "../problem/derived.ts";
import { nameTensors } from "../problem/user-tensors.ts";
import { padTo, sumTensors } from "../tensors/ops.ts";
import { DRAWS, RECORDS } from "../tensors/tracer/axes.ts";
import { trace } from "../tensors/tracer/trace.ts";

type Tensors = Record<string, tf.Tensor>;

/** The observation as the user's function sees it, with 1 in each gap, and where each field has values. */
function unpack(fields: readonly ObservationField[], inputs: Tensors): { observation: object; present: Tensors } {
  const locations = locateFields(fields);
  const present: Tensors = {};
  const readField = ({ name, length, optional }: ObservationField, prefix: string): tf.Tensor => {
    const [{ input, start }] = locations.filter(({ field }) => field === prefix + name);
    const block = inputs[input].squeeze([0]);
    const columns = prefix ? block.slice([0, start], [-1, length ?? 1]) : block.slice([start], [length ?? 1]);
    const values = prefix && length === undefined ? columns.squeeze([1]) : columns;
    if (!optional) return values;
    present[prefix + name] = values.equal(values);
    return tf.where(present[prefix + name], values, 1);
  };
  const readFields = (members: readonly ObservationField[], prefix: string): Tensors =>
    nameTensors(
      members,
      members.map((member) => readField(member, prefix)),
      prefix,
    );
  // In declared order, which is also the order of the graph's nodes.
  const descriptors = fields.map((field) => {
    const { name, records } = field;
    if (records && readImageSize(records)) {
      const [{ input }] = locations.filter((each) => each.field === name);
      const pixels = padTo(inputs[input], records.max).squeeze([0]).slice([0, 1]);
      return Object.getOwnPropertyDescriptors(nameTensors([{ ...records.fields[0], name }], [pixels]));
    }
    return Object.getOwnPropertyDescriptors(
      records ? { [name]: readFields(records.fields, `${name}.`) } : readFields([field], ""),
    );
  });
  return { observation: Object.defineProperties({}, Object.assign({}, ...descriptors)), present };
}

/** What the user's function returned, by the name of the field or the record's field that it belongs to. */
function listTerms(result: unknown, fields: readonly ObservationField[], prefix = ""): [string, tf.Tensor][] {
  if (result instanceof tf.Tensor) {
    if (fields.length === 1) return listTerms({ [fields[0].name]: result }, fields, prefix);
    return [[prefix.slice(0, -1), result]];
  }
  if (!isRecord(result) || Object.keys(result).length === 0)
    throw new TypeError(`It must give a tensor, or one for each field, but gave ${show(result)}.`);
  return Object.entries(result).flatMap(([name, terms]): [string, tf.Tensor][] => {
    const field = fields.find((each) => each.name === name);
    if (!field) throw new TypeError(`It gave terms for "${prefix}${name}", which is not a field.`);
    if (field.records && !readImageSize(field.records)) return listTerms(terms, field.records.fields, `${name}.`);
    if (!(terms instanceof tf.Tensor)) throw new TypeError(`Its terms for "${name}" must be a tensor.`);
    return [[prefix + name, terms]];
  });
}

/** Sums over every axis after the first `kept`. */
function sumTerms(terms: tf.Tensor, kept = 1): tf.Tensor {
  if (terms.shape[0] !== DRAWS || terms.shape.slice(1).includes(DRAWS))
    throw new TypeError(
      "Its result must have the draws on its first axis, and on no other. A parameter is [draws, 1].",
    );
  return terms.rank > kept ? tf.sum(terms, [...terms.shape.keys()].slice(kept)) : terms;
}

/** The total log-likelihood, and the terms of each set whose records have their own. Those sets join `pointwise`. */
function traceLikelihood(schema: Schema, parameters: Tensors, inputs: Tensors, pointwise: string[]): Tensors {
  const { observation, present } = unpack(schema.observation, inputs);
  const given = listTerms(schema.logLikelihood?.(parameters, observation), schema.observation);
  const unmasked = Object.keys(present).filter((field) => !given.some(([name]) => name === field));
  if (unmasked.length > 0)
    throw new TypeError(
      `It must give separate terms for ${listNames(unmasked)}, so that those at gaps can be left out.`,
    );
  const terms = given.map(([name, values]): [string, tf.Tensor] => {
    if (!present[name]) return [name, values];
    if (values.size !== DRAWS * present[name].size)
      throw new TypeError(`It must give a term for each value of "${name}", so that those at gaps can be left out.`);
    return [name, tf.where(present[name], values.reshape([DRAWS, ...present[name].shape]), 0)];
  });

  const outputs: Tensors = {};
  const totals: tf.Tensor[] = [];
  const belongsTo = (owner: string, name: string): boolean => name === owner || name.startsWith(`${owner}.`);
  const collections = listCollections(schema.observation);
  for (const [i, { name, records }] of collections.entries()) {
    const own = terms.filter(([field]) => belongsTo(name, field)).map(([, values]) => values);
    if (own.length === 0 || own.some(({ shape }) => shape[1] !== RECORDS[i])) {
      totals.push(...own.map((values) => sumTerms(values)));
      continue;
    }
    // An empty set is passed as one row of padding.
    const isRecordThere = inputs[recordsInput(i)].slice([0, 0, 0], [-1, -1, 1]).squeeze([2]).greater(0);
    const each = tf.where(isRecordThere, sumTensors(own.map((values) => sumTerms(values, 2))), 0);
    totals.push(each.sum(1));
    if (records.kind === "set") outputs[termsOutput(pointwise.push(name) - 1)] = each.transpose();
  }
  for (const [field, values] of terms)
    if (!collections.some(({ name }) => belongsTo(name, field))) totals.push(sumTerms(values));
  return { ...outputs, logLikelihood: sumTensors(totals) };
}

const addLogScale = (total: tf.Tensor, logScale: number): tf.Tensor => (logScale === 0 ? total : total.add(logScale));

type Parameter = Schema["parameters"][number];

/** The prior of a parameter's rescaled value, where its family gives that. */
const findRescaledPrior = ({ rescale, rescaling }: Parameter): Parameter["logProb"] =>
  rescaling && rescale?.(rescaling)?.logProb;

/** Whether a graph can compute the prior's density. */
export const hasPriorDensity = ({ logPrior, parameters }: Schema): boolean =>
  parameters.every((each) =>
    each.rescaling?.beyondFloat32 ? !logPrior && findRescaledPrior(each) : logPrior || each.logProb,
  );

/** The density of the rescaled parameters, which `columns` holds. */
function traceLogPrior({ logPrior, parameters: declared }: Schema, columns: readonly tf.Tensor[]): tf.Tensor {
  if (logPrior) return addLogScale(sumTerms(logPrior(nameTensors(declared, columns))), sumLogScales(declared));
  const terms = declared.map((parameter, i) => {
    const { name, logProb } = parameter;
    if (!logProb)
      throw new TypeError(`The prior of "${name}" has no density, so the problem must give a logPrior too.`);
    const own = findRescaledPrior(parameter);
    const values = own ? own(columns[i]) : logProb(nameTensors([parameter], [columns[i]])[name]);
    const total = sumTerms(values.add(columns[i].slice([0, 0], [-1, 1]).zerosLike()));
    return own ? total : addLogScale(total, sumLogScales([parameter]));
  });
  return sumTensors(terms);
}

/** Parameters [D, S] to a tensor [S, length] for each. */
function splitParameters({ parameters }: Schema, all: tf.Tensor): tf.Tensor[] {
  const lengths = parameters.map(({ length }) => length ?? 1);
  return tf.split(all, lengths).map((column) => tf.transpose(column));
}

export function exportPrior(schema: Schema): Uint8Array {
  return trace({ parameters: [countValues(schema.parameters), DRAWS] }, ({ parameters }) => ({
    logPrior: traceLogPrior(schema, splitParameters(schema, parameters)),
  }));
}

function explainFailure<T>(what: string, build: () => T): T {
  try {
    return build();
  } catch (cause) {
    throw new Error(`The ${what} cannot be exported. ${describeError(cause)}`, { cause });
  }
}

export interface ExportedLikelihood {
  readonly graph: Uint8Array;
  readonly account: NonNullable<Manifest["corrections"]["importance"]>;
}

/** The graph takes one observation and parameters [D, S]. It throws where the functions cannot be traced. */
export function exportLikelihood(schema: Schema): ExportedLikelihood {
  const { parts } = new Layout(schema.observation);
  const shapes: Record<string, number[]> = { parameters: [countValues(schema.parameters), DRAWS] };
  let collections = 0;
  for (const { input, shape, collection } of parts)
    shapes[input] = collection ? [1, RECORDS[collections++], shape[1]] : [1, ...shape];
  const leaveOneOut: string[] = [];

  const graph = trace(shapes, (inputs) => {
    const columns = splitParameters(schema, inputs.parameters);
    const parameters = nameTensors(schema.parameters, columns);
    return {
      logPrior: explainFailure("log prior", () => traceLogPrior(schema, columns)),
      ...explainFailure("logLikelihood", () => traceLikelihood(schema, parameters, inputs, leaveOneOut)),
      quantities: withDerived(schema, inputs.parameters),
    };
  });
  return { graph, account: { moves: listSupports(schema).every(({ moving }) => !moving), leaveOneOut } };
}
