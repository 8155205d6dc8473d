/** Tells the user what was found in a table, and what is done about it. */

import { listNames } from "../../../numerics/values.ts";
import { listElements } from "../../../problem/variables.ts";
import { restoreLevel } from "./grid.ts";
import type { Parameter } from "./schema.ts";
import { assignClusters, limitClusterSize } from "./split.ts";
import { computeMedianSize, type Survey } from "./survey.ts";

/** Under this many calibration points, coverage at 90% has a standard error of over 2 points. */
const FEW_CALIBRATION_POINTS = 200;
/** More levels than this make a poor category, and a long message. */
const MOST_LISTED = 20;

function describeGrid({ axes }: Survey, declared: readonly Parameter[]): string[] {
  const swept = listElements(declared).flatMap((element, j) => {
    const axis = axes[j];
    if (!axis) return [];
    const restore = (value: number): number => restoreLevel(element, 0, value);
    const [levels, edges] = [
      axis.levels.slice(0, MOST_LISTED + 1),
      [axis.edges[0], axis.edges[axis.levels.length]],
    ].map((values) => values.map(restore));
    return [
      {
        name: element.name,
        isWhole: element.support.integer,
        count: axis.levels.length,
        levels,
        edges,
        isLogarithmic: axis.isLogarithmic,
      },
    ];
  });
  if (swept.length === 0) return [];
  const spans = swept.map(
    ({ name, count, edges, isLogarithmic }) =>
      `${name} from ${edges[0]} to ${edges.at(-1)} in ${count}${isLogarithmic ? " log-spaced" : ""} levels`,
  );
  const notes = [
    `The table is a grid, which stands for the box that it spans: ${listNames(spans)}. Its rows are spread over ` +
      "their cells, and resampled to fill the box evenly, so no interval is much narrower than a cell.",
  ];
  const whole = swept.filter(({ isWhole }) => isWhole);
  if (whole.length === 0) return notes;
  const [names, { name, levels }] = [listNames(whole.map((each) => each.name)), whole[0]];
  const fact = `The whole numbers of ${names} are levels of that grid, and so not integers after all.`;
  const advice = `If only a parameter's levels can occur, list them in --parameters: "${name}=${levels.join("|")}".`;
  return [...notes, levels.length > MOST_LISTED ? fact : `${fact} ${advice}`];
}

function describeRepeats(survey: Survey, rows: number, seed: number): string[] {
  const { clusters, points, isExhaustive } = survey;
  if (clusters.length === rows) return [];
  if (isExhaustive) return [`${rows - clusters.length} rows are copies of others. Copies stay in one split.`];
  const { fit, calibration, test } = assignClusters(survey, seed);
  const notes = [
    `The ${rows} rows have only ${points} different parameter points. Rows that share a point stay in one split: ` +
      `${fit.length} points to fit, ${calibration.length} to calibrate and ${test.length} to test.`,
  ];
  if (computeMedianSize(clusters) > 1 && calibration.length < FEW_CALIBRATION_POINTS) {
    const error = Math.round(100 * Math.sqrt((0.9 * 0.1) / calibration.length));
    notes.push(
      `Warning: with so few points, intervals are wider than they need be, and the 90% ones may cover some ${error} ` +
        "points more or less. One run at each of many points tells more than many runs at each of a few.",
    );
  }
  const limit = limitClusterSize(survey);
  const crowded = clusters.filter(({ length }) => length > limit);
  if (crowded.length === 0) return notes;
  const surplus = crowded.reduce((sum, { length }) => sum + length - limit, 0);
  return [
    ...notes,
    `Warning: far more rows than usual lie at ${crowded.length} of the points, which would make them the prior. ` +
      `Each keeps ${limit} rows, and ${surplus} rows are left out.`,
  ];
}

/** `declared` are the parameters as they were read, before a grid changed them. */
export function describeSurvey(survey: Survey, declared: readonly Parameter[], rows: number, seed: number): string[] {
  return [...describeGrid(survey, declared), ...describeRepeats(survey, rows, seed)];
}
