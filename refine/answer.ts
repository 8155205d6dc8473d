/** From a method's draws to an answer of the usual shape. */

import { type Point, resampleItems, toPoints, toRows } from "../numerics/points.ts";
import { getColumn, range } from "../numerics/rows.ts";
import { equalWeights, largest } from "../numerics/statistics.ts";
import { brief, listNames } from "../numerics/values.ts";
import type { Answer, Validity } from "../runtime/answer/answer.ts";
import { credibleEstimates } from "../runtime/answer/estimates.ts";
import { listQuantities } from "../runtime/answer/quantities.ts";
import { combineOpinions, type Opinion } from "../runtime/checks/finding.ts";
import { withDerived } from "../training/problem/derived.ts";
import { describeSchema } from "../training/problem/describe.ts";
import { mapRows } from "../training/tensors/map-rows.ts";
import type { MethodInputs, Result } from "./method.ts";
import { checkPredictive } from "./predictive.ts";

/** How a trained model's answer differs from the refined one. */
export interface Disagreement {
  /** By quantity: the model's mean less the refined one, in refined sds, and the ratio of its sd to the refined one. */
  shift: Record<string, number>;
  widthRatio: Record<string, number>;
  largestShift: number;
}

export interface Refined extends Pick<Answer, "seed" | "samples" | "summary" | "intervals" | "categories"> {
  /** The version is that of the trained model which it started from, if there was one. */
  model: { name: string; version: string | null };
  /** `typicality` is a posterior predictive check, which is absent where too few simulations were left for one. */
  validity: Omit<Validity, "checks"> & { checks: Partial<Pick<Validity["checks"], "typicality">> };
  refinement: {
    method: string;
    simulations: number;
    converged: boolean;
    /** How many different draws stand behind the summaries and `samples`. */
    distinctDraws: number;
    diagnostics: Readonly<Record<string, unknown>>;
    disagreement?: Disagreement;
  };
}

/** A column for each parameter and each derived quantity. */
export async function quantityColumns(
  { engine, schema, space }: MethodInputs,
  points: readonly Point[],
): Promise<Float32Array[]> {
  const rows = await mapRows(engine, [toRows(toPoints(space.bind(points)))], (theta) => withDerived(schema, theta));
  return range(rows.width).map((j) => getColumn(rows, j));
}

function disagreementOf(trained: Answer["summary"], refined: Answer["summary"]): Disagreement {
  const each = (figure: (name: string) => number): Record<string, number> =>
    Object.fromEntries(Object.keys(refined).map((name) => [name, figure(name)]));
  const shift = each((name) => (trained[name].mean - refined[name].mean) / refined[name].sd);
  return {
    shift,
    widthRatio: each((name) => trained[name].sd / refined[name].sd),
    largestShift: largest([0, ...Object.values(shift).map(Math.abs)]),
  };
}

function remarkOn({ shift, widthRatio }: Disagreement): Opinion[] {
  const described = Object.keys(shift).flatMap((name) => {
    const ways = [
      Math.abs(shift[name]) > 1 && `${brief(Math.abs(shift[name]))} sd ${shift[name] > 0 ? "higher" : "lower"}`,
      Math.abs(Math.log(widthRatio[name])) > Math.LN2 && `${brief(widthRatio[name])} times as wide`,
    ].filter(Boolean);
    return ways.length > 0 ? [`${name} (${ways.join(", and ")})`] : [];
  });
  return described.length > 0
    ? [{ verdict: "pass", reason: `The trained model disagrees on ${listNames(described, 4)}.` }]
    : [];
}

export async function answerFrom(
  context: MethodInputs,
  result: Result,
  asked: { method: string; draws: number; trained: Answer | undefined },
): Promise<Refined> {
  const { schema, space, budgeted, level, seed, generator } = context;
  const { points, unsettled, diagnostics, opinions = [] } = result;
  const { method, draws, trained } = asked;
  const quantities = listQuantities(describeSchema(schema));
  const columns = await quantityColumns(context, points);
  const estimates = credibleEstimates(quantities, columns, equalWeights(points.length), level);
  const predictive = await checkPredictive(context, result);
  const disagreement = trained && disagreementOf(trained.summary, estimates.summary);
  const { verdict, reasons } = combineOpinions([
    ...(predictive ? [predictive] : []),
    ...opinions,
    ...(unsettled
      ? [
          {
            verdict: "warn",
            reason: `It has not converged: ${unsettled}. Give it more --simulations, or try another method.`,
          } as const,
        ]
      : []),
    ...(space.isFitted
      ? [
          {
            verdict: "pass",
            reason:
              "The prior has no density, so a Gaussian mixture of its draws stood in. Give a logPrior to avoid that.",
          } as const,
        ]
      : []),
    ...(disagreement ? remarkOn(disagreement) : []),
  ]);
  const chosen = resampleItems(range(points.length), draws, generator);
  return {
    model: { name: schema.name, version: trained?.model.version ?? null },
    seed,
    ...(draws > 0 && {
      samples: Object.fromEntries(
        quantities.map(({ name }, j) => [name, Float32Array.from(chosen, (i) => columns[j][i])]),
      ),
    }),
    ...estimates,
    ...(result.intervals && { intervals: result.intervals }),
    validity: { verdict, checks: predictive ? { typicality: predictive.figures } : {}, reasons },
    refinement: {
      method,
      simulations: budgeted.used,
      converged: !unsettled,
      distinctDraws: new Set(toPoints(columns).map(String)).size,
      diagnostics,
      ...(disagreement && { disagreement }),
    },
  };
}
