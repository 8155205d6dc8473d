/**
 * Any conditional of a simformer (Gloeckler, Deistler, Weilbach, Wood and Macke 2024). This is an entry of its own, so
 * that a Worker or a page that asks no queries carries none of it.
 */

import { createGenerator } from "../numerics/generator.ts";
import { equalWeights } from "../numerics/statistics.ts";
import { restoreValue } from "../problem/rescaling.ts";
import { countValues } from "../problem/variables.ts";
import { computeConformalEstimates } from "./answer/amortized.ts";
import { computeCredibleEstimates } from "./answer/estimates.ts";
import { openGraph } from "./answer/posterior.ts";
import { listQuantities } from "./answer/quantities.ts";
import { FILES } from "./bundle/names.ts";
import type { Opinion } from "./checks/finding.ts";
import type { Queries } from "./queries/contract.ts";
import { listTokens, parseQuery } from "./queries/parse.ts";
import { openSampler, QUERY_POINTS } from "./queries/sampler.ts";

const GUARANTEES = {
  posterior:
    "The conformal guarantee covers the parameters and derived quantities. Predictions of observed values have credible intervals, with no guarantee.",
  none: "No conformal guarantee covers a query that fixes or constrains anything. Its intervals are credible ones.",
};
/** A fixed value outside the posterior's interval at this level is one that the network has hardly seen with such data. */
const PLAUSIBLE = 0.995;

/** Give this as the `queries` option of `loadModel`, or of an app. Under Node it is the default. */
export const queries: Queries = async ({ engine, files, manifest, calibration }) => {
  const graph = await openGraph(engine, files, FILES.query);
  const tokens = listTokens(manifest);
  const quantities = listQuantities(manifest);
  const d = countValues(manifest.parameters);
  const all = [...quantities, ...tokens.slice(d)];
  const findColumn = (token: number): number => (token < d ? token : token - d + quantities.length);
  return {
    release: () => graph.release(),
    async ask(query, { encoded, draws, level, seed }) {
      const conditions = parseQuery(manifest, encoded.inputs.observation.data, query);
      const sampler = await openSampler(graph, conditions, manifest.estimator.passes / tokens.length, findColumn);
      const { method, probability } = sampler;
      const given = tokens.filter((_, j) => !Number.isNaN(conditions.values[j]));
      const fixed = given.filter((token) => tokens.indexOf(token) < d);
      const isAsked = (_: unknown, j: number): boolean => !given.some(({ name }) => name === all[j].name);
      const asked = all.filter(isAsked);
      const credible = computeCredibleEstimates(
        asked,
        sampler.reference.filter(isAsked),
        equalWeights(QUERY_POINTS),
        level,
      );
      const isPosterior = fixed.length === 0 && method === "direct";
      const conformal = isPosterior ? computeConformalEstimates(quantities, calibration, encoded, level) : undefined;

      const plausible = computeConformalEstimates(quantities, calibration, encoded, PLAUSIBLE).intervals;
      const opinions = fixed.flatMap((token): Opinion[] => {
        const value = conditions.values[tokens.indexOf(token)];
        const { lower, upper } = plausible[token.name] ?? {};
        if (value >= (lower ?? -Infinity) && value <= (upper ?? Infinity)) return [];
        const reason = `${token.name} is fixed at ${restoreValue([token], 0, value, 2)}, which the prior and these data make very unlikely, so the network is extrapolating.`;
        return [{ verdict: "warn", reason }];
      });
      if (method === "guidance")
        opinions.push({
          verdict: probability > 0 ? "warn" : "fail",
          reason: `${Math.round(probability * QUERY_POINTS)} of ${QUERY_POINTS} free draws meet the constraints, so draws were steered into them, which is approximate. For a sound answer, narrow the prior and retrain.`,
        });
      const columns = draws > 0 ? (await sampler.draw(draws, createGenerator(seed))).filter(isAsked) : [];
      return {
        opinions,
        content: {
          ...(draws > 0 && { samples: Object.fromEntries(asked.map(({ name }, j) => [name, columns[j]])) }),
          summary: { ...credible.summary, ...conformal?.summary },
          intervals: { ...credible.intervals, ...conformal?.intervals },
          ...(credible.categories && { categories: conformal?.categories ?? credible.categories }),
          query: {
            conformal: isPosterior ? quantities.map(({ name }) => name) : [],
            guarantee: GUARANTEES[isPosterior ? "posterior" : "none"],
            method,
            probability,
          },
        },
      };
    },
  };
};
