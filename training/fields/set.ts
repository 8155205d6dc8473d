/**
 * Records in no order. Deep sets (Zaheer et al. 2017), as BayesFlow uses them: the summary is (1/n) Σᵢ f(xᵢ), where one
 * small network f sees each record alone.
 */
import * as tf from "@tensorflow/tfjs";
import { dense, staggeredBias } from "../tensors/layers.ts";
import { silu } from "../tensors/ops.ts";
import { type FieldKind, pool, type RecordsKind, SUMMARY_WIDTH } from "./kind.ts";
import { computeRecordMoments, momentSources } from "./moments.ts";
import { countInputs, layOutFields } from "./records.ts";
import { scalar } from "./scalar.ts";

const records: RecordsKind = {
  layOut: layOutFields,
  summarise: ({ name, records: { kind, max } }, columns, scale) => ({
    shape: { kind, max, features: countInputs(columns) },
    sources: momentSources(name, columns, false),
    statistics: (raw) => computeRecordMoments(scale(raw), false),
    networkInput(raw) {
      const { isRecord, networkInput } = scale(raw);
      return tf.concat([isRecord, networkInput]);
    },
  }),
  network(weights, { features }) {
    const first = dense(weights, features, SUMMARY_WIDTH, { gain: 2, bias: (i) => 2 * staggeredBias(i) });
    const second = dense(weights, SUMMARY_WIDTH, SUMMARY_WIDTH, { gain: 2, hidden: true });
    return (input) => pool(silu(second(silu(first(input.slice([1]))))), input.slice([0], [1]));
  },
};

export const set: FieldKind = { ...scalar, records };
