import { stack } from "../../numerics/rows.ts";
import { unstack } from "../answer/posterior.ts";
import type { Blocks, Session } from "../engines/engine.ts";

/** The graph output that holds the terms of the set at `index` among those that have them. */
export const termsOutput = (index: number): string => `terms_${index + 1}`;

/** One record of one set: the graph output that holds the set's terms, and the record's row there. */
type RecordAt = { readonly output: string; readonly index: number };

export interface Evaluated {
  /** Log prior plus log-likelihood. */
  readonly logJoint: Float64Array;
  /** The parameters and then the derived quantities. */
  readonly columns: Float32Array[];
  /** The log-likelihood of each record that was asked for. */
  readonly terms: Float32Array[];
}

/** Points × observed values per engine call, which keeps its tensors near the size of a cache. */
const CHUNK_VALUES = 2 ** 16;
/** Added to the count of observed values, so that a tiny observation does not get a huge chunk. */
const BASE_VALUES = 32;

/** Runs the likelihood graph at one observation, on points given as a column for each parameter. */
export async function evaluateLikelihood(
  graph: Session,
  inputs: Blocks,
  parameters: readonly Float32Array[],
  records: readonly RecordAt[] = [],
): Promise<Evaluated> {
  const count = parameters[0].length;
  const values = Object.values(inputs).reduce((sum, { data }) => sum + data.length, BASE_VALUES);
  const chunk = Math.ceil(CHUNK_VALUES / values);
  const logJoint = new Float64Array(count);
  const columns: Float32Array[] = [];
  const terms = records.map(() => new Float32Array(count));
  for (let start = 0; start < count; start += chunk) {
    const size = Math.min(chunk, count - start);
    const data = stack(parameters, start, start + size);
    const out = await graph.run({ ...inputs, parameters: { data, dims: [parameters.length, size] } });
    const [prior, likelihood] = [out.logPrior.data, out.logLikelihood.data];
    for (let i = 0; i < size; i++) logJoint[start + i] = prior[i] === -Infinity ? prior[i] : prior[i] + likelihood[i];
    unstack(columns, count, out.quantities.data, start, size);
    for (const [k, { output, index }] of records.entries())
      terms[k].set(out[output].data.subarray(index * size, (index + 1) * size), start);
  }
  return { logJoint, columns, terms };
}
