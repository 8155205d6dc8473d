/** From a method's draws to an answer of the usual shape. */

import { unwrap } from "../numerics/circle.ts";
import { type Point, resampleItems, toPoints, toRows } from "../numerics/points.ts";
import { getColumn, range } from "../numerics/rows.ts";
import { equalWeights, largest } from "../numerics/statistics.ts";
import { brief, listNames } from "../numerics/values.ts";
import { findCircle } from "../problem/priors/blocks.ts";
import type { Answer, Validity } from "../runtime/answer/answer.ts";
import { computeCredibleEstimates } from "../runtime/answer/estimates.ts";
import { listDeclaredQuantities, listQuantities, type Quantity } from "../runtime/answer/quantities.ts";
import { restoreAnswer, restoreQuantity } from "../runtime/answer/restore.ts";
import { combineOpinions } from "../runtime/checks/finding.ts";
import { withDerived } from "../training/problem/derived.ts";
import { describeSchema } from "../training/problem/describe.ts";
import { mapRows } from "../training/tensors/map-rows.ts";
import type { Result, Setup } from "./method.ts";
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

const describeFittedPrior = ({ parameters }: Setup["schema"]): string =>
  parameters.some(({ rescaling }) => rescaling?.beyondFloat32)
    ? "The prior has no density that 32-bit floats can compute, so a Gaussian mixture of its draws stood in."
    : "The prior has no density, so a Gaussian mixture of its draws stood in. Give a logPrior to avoid that.";

const joinClauses = (clauses: readonly (string | false)[]): string => clauses.filter(Boolean).join(", and ");

/** A column for each parameter and each derived quantity. */
export async function computeQuantities(setup: Setup, points: readonly Point[]): Promise<Float32Array[]> {
  const { engine, schema, space } = setup;
  const rows = await mapRows(engine, [toRows(toPoints(space.bind(points)))], (theta) => withDerived(schema, theta));
  return range(rows.width).map((j) => getColumn(rows, j));
}

/** Intervals by quantity, in the user's units. */
export const restoreIntervals = ({ schema }: Setup, intervals: Answer["intervals"]): Answer["intervals"] =>
  restoreAnswer({ intervals }, describeSchema(schema).parameters).intervals;

/** The first point of those columns, by quantity and in the user's units. */
export function restorePoint({ schema }: Setup, columns: readonly Float32Array[]): Record<string, number> {
  const quantities = listDeclaredQuantities(describeSchema(schema));
  return Object.fromEntries(quantities.map((each, j) => [each.name, restoreQuantity(each, columns[j][0])]));
}

function measureDisagreement(
  trained: Answer["summary"],
  refined: Answer["summary"],
  quantities: readonly Quantity[],
): Disagreement {
  const tabulate = (figure: (name: string) => number): Record<string, number> =>
    Object.fromEntries(Object.keys(refined).map((name) => [name, figure(name)]));
  const shift = tabulate((name) => {
    const circle = findCircle(quantities.find((each) => each.name === name));
    const gap = trained[name].mean - refined[name].mean;
    return (circle ? unwrap(circle, 0, gap) : gap) / refined[name].sd;
  });
  const widthRatio = tabulate((name) => trained[name].sd / refined[name].sd);
  return { shift, widthRatio, largestShift: largest([0, ...Object.values(shift).map(Math.abs)]) };
}

/** Names the quantities whose means differ by more than one sd, or whose widths differ by more than a factor of 2. */
function describeDisagreement({ shift, widthRatio }: Disagreement): string | undefined {
  const described = Object.keys(shift).flatMap((name) => {
    const ways = joinClauses([
      Math.abs(shift[name]) > 1 && `${brief(Math.abs(shift[name]))} sd ${shift[name] > 0 ? "higher" : "lower"}`,
      Math.abs(Math.log(widthRatio[name])) > Math.LN2 && `${brief(widthRatio[name])} times as wide`,
    ]);
    return ways ? [`${name} (${ways})`] : [];
  });
  return described.length > 0 ? `The trained model disagrees on ${listNames(described, 4)}.` : undefined;
}

export async function buildAnswer(
  setup: Setup,
  result: Result,
  { method, draws, trained }: { method: string; draws: number; trained: Answer | undefined },
): Promise<Refined> {
  const { schema, space, simulator, level, seed, generator } = setup;
  const { points, diagnostics, opinions = [] } = result;
  const described = describeSchema(schema);
  const quantities = listQuantities(described);
  const columns = await computeQuantities(setup, points);
  const estimates = restoreAnswer(
    computeCredibleEstimates(quantities, columns, equalWeights(points.length), level),
    described.parameters,
  );
  const predictive = await checkPredictive(setup, result);
  const disagreement =
    trained && measureDisagreement(trained.summary, estimates.summary, listDeclaredQuantities(described));
  const unsettled = joinClauses(result.unsettled);
  const warning = `It has not converged: ${unsettled}. Give it more --simulations, or try another method.`;
  const { verdict, reasons } = combineOpinions([
    predictive ?? { verdict: "pass" },
    ...opinions,
    unsettled ? { verdict: "warn", reason: warning } : { verdict: "pass" },
    { verdict: "pass", reason: space.isFitted ? describeFittedPrior(schema) : undefined },
    { verdict: "pass", reason: disagreement && describeDisagreement(disagreement) },
  ]);
  const chosen = resampleItems(range(points.length), draws, generator);
  const samples = quantities.map(({ name }, j) => [name, Float32Array.from(chosen, (i) => columns[j][i])] as const);
  return {
    model: { name: schema.name, version: trained?.model.version ?? null },
    seed,
    ...(draws > 0 && restoreAnswer({ samples: Object.fromEntries(samples) }, described.parameters)),
    ...estimates,
    ...(result.intervals && { intervals: restoreIntervals(setup, result.intervals) }),
    validity: { verdict, checks: predictive ? { typicality: predictive.figures } : {}, reasons },
    refinement: {
      method,
      simulations: simulator.used,
      converged: !unsettled,
      distinctDraws: new Set(toPoints(columns).map(String)).size,
      diagnostics,
      ...(disagreement && { disagreement }),
    },
  };
}
