/** Deep sets (Zaheer et al. 2017), as BayesFlow uses them: one small network sees each record alone. */
import { dense } from "../network/layers.ts";
import { silu } from "../network/ops.ts";
import { pool, SUMMARY_WIDTH, type SummaryNetwork } from "./summary.ts";

export const set: SummaryNetwork = (weights, { features }) => {
  const first = dense(weights, features, SUMMARY_WIDTH, { gain: 2, bias: (i) => 2 * Math.sin(2.4 * i) });
  const second = dense(weights, SUMMARY_WIDTH, SUMMARY_WIDTH, { gain: 2, hidden: true });
  return (shown) => pool(silu(second(silu(first(shown.slice([1]))))), shown.slice([0], [1]));
};
