/**
 * Regression adjustment (Beaumont, Zhang and Balding 2002), which undoes most of the widening by the threshold: each
 * draw θ with summaries s becomes θ − B · (s − observed).
 *
 * A category's index is no quantity to regress, and neither is an integer with few values. Such choices stay as they
 * were drawn, and the other parameters get a regression for each combination of them. An angle is regressed on the
 * turn of its circle that is centred on its draws.
 */

import { computeCircularMoments, unwrap, wrap } from "../../numerics/circle.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { minus, type Point, resampleItems, toColumns } from "../../numerics/points.ts";
import { findCircle } from "../../problem/priors/blocks.ts";
import { listSupports } from "../../problem/schema.ts";
import { findSupportKind } from "../../runtime/answer/supports/registry.ts";
import { listPoints, listSummaries, type ValidRun } from "../budgeted-simulator.ts";
import type { Setup } from "../method.ts";
import { keepAllowed } from "../start.ts";

/** The different draws that a regression needs for each summary. */
const DRAWS_PER_SUMMARY = 10;
/** Rare combinations have too few draws to adjust. If they hold over this share, nothing is adjusted. */
const MOST_UNADJUSTED = 0.1;

/** The coordinates that are categories, or integers with few values. */
export function listChoices({ schema, space }: Setup): number[] {
  const modes = listSupports(schema).map((support) => findSupportKind(support).bijection(support).mode);
  return space.sources.flatMap((source, j) => (modes[source] === "index" ? [j] : []));
}

/** Gives nothing where it would extrapolate. */
function regressDraws(setup: Setup, draws: readonly ValidRun[]): Point[] | undefined {
  const { schema, space, simulator } = setup;
  const { observed } = simulator.summaries;
  const [supports, choices] = [listSupports(schema), listChoices(setup)];
  const distinct = [...new Set(draws)];
  const isInside = observed.every((value, j) =>
    [1, -1].every((side) => distinct.some(({ summary }) => side * (summary[j] - value) >= 0)),
  );
  if (!isInside || distinct.length < DRAWS_PER_SUMMARY * observed.length) return undefined;
  const circles = space.box.map(([low, high], j) => findCircle({ ...supports[space.sources[j]], low, high }));
  const columns = toColumns(listPoints(distinct));
  const centres = circles.map((circle, j) => (circle ? computeCircularMoments(circle, columns[j]).mean : 0));
  const unwrapped = listPoints(distinct).map((point) =>
    circles.map((circle, j) => (circle ? unwrap(circle, centres[j], point[j]) : point[j])),
  );
  const { predict } = fitLeastSquares(listSummaries(distinct), unwrapped);
  const atObserved = predict(observed);
  return draws.map(({ point, summary }) => {
    const shifts = minus(predict(summary), atObserved);
    return circles.map((circle, j) => {
      if (choices.includes(j)) return point[j];
      return circle ? wrap(circle, point[j] - shifts[j]) : point[j] - shifts[j];
    });
  });
}

export async function adjustDraws(setup: Setup, draws: readonly ValidRun[]): Promise<Point[] | undefined> {
  const { simulator, space, generator } = setup;
  const choices = listChoices(setup);
  if (simulator.hasOwnDistance || choices.length === space.dimensions) return undefined;
  const columns = space.bind(listPoints(draws));
  const strata = new Map<string, ValidRun[]>();
  for (const [i, draw] of draws.entries()) {
    const key = choices.map((j) => columns[space.sources[j]][i]).join();
    if (!strata.get(key)?.push(draw)) strata.set(key, [draw]);
  }
  const parts: Point[][] = [];
  let unadjusted = 0;
  for (const members of strata.values()) {
    const regressed = regressDraws(setup, members);
    const allowed = regressed ? await keepAllowed(space.prior, regressed) : [];
    if (allowed.length === 0) {
      unadjusted += members.length;
      parts.push(listPoints(members));
      continue;
    }
    // Draws that left the prior's support are replaced, or the choices' probabilities would change.
    parts.push(strata.size > 1 ? resampleItems(allowed, members.length, generator) : allowed);
  }
  return unadjusted > MOST_UNADJUSTED * draws.length ? undefined : parts.flat();
}
