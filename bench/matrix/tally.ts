/** Counts of answers by accuracy and verdict, as Markdown tables. */

import type { Answer } from "posterity";
import { WARN_AT } from "../../runtime/checks/information.ts";
import { percent, printTable } from "../print.ts";
import { type Accuracy, classifyAnswer, type Exact } from "./classify.ts";

export interface Outcome {
  readonly name: string;
  readonly budget: string;
  readonly accuracy: Accuracy;
  /** The checks that objected. It is empty exactly where the verdict is `pass`. */
  readonly flags: readonly string[];
}

const ACCURACIES: readonly Accuracy[] = ["wrong", "between", "close"];
/** For a verdict that no entry of `validity.checks` accounts for. */
const OTHER = "other";

/** A check that objects lists what it blames, such as fields or parameters, and one that passes lists nothing. */
const objects = (figures: object): boolean =>
  Object.entries(figures).some(([key, figure]) => (key === "widthRatio" ? figure >= WARN_AT : figure?.length > 0));

export function assessAnswer({ samples = {}, validity }: Answer, exact: Exact): Pick<Outcome, "accuracy" | "flags"> {
  const checks = Object.entries(validity.checks).flatMap(([check, figures]) => (objects(figures ?? {}) ? check : []));
  const flags = validity.verdict === "pass" ? [] : checks.length > 0 ? checks : [OTHER];
  return { accuracy: classifyAnswer(samples, exact), flags };
}

const listDistinct = (values: readonly string[]): string[] => [...new Set(values)];
const countFlagged = (outcomes: readonly Outcome[]): number => outcomes.filter(({ flags }) => flags.length > 0).length;
const select = (outcomes: readonly Outcome[], wanted: Accuracy): Outcome[] =>
  outcomes.filter(({ accuracy }) => accuracy === wanted);

function describeCell(outcomes: readonly Outcome[]): string {
  const groups = ACCURACIES.map((accuracy) => select(outcomes, accuracy));
  return outcomes.length > 0
    ? groups.map((group) => `${countFlagged(group)}/${group.length}`).join(" · ")
    : "untrained";
}

export function printTally(outcomes: readonly Outcome[], budgets: readonly string[]): void {
  const describeRow = (own: readonly Outcome[]): string[] =>
    budgets.map((wanted) => describeCell(own.filter(({ budget }) => budget === wanted)));
  const rows = listDistinct(outcomes.map(({ name }) => name)).map((wanted) => [
    `\`${wanted}\``,
    ...describeRow(outcomes.filter(({ name }) => name === wanted)),
  ]);
  console.log(`Answers that are not \`pass\`, out of those that are ${ACCURACIES.join(" · ")}, by simulations:\n`);
  printTable(["Case", ...budgets], [...rows, ["All", ...describeRow(outcomes)]]);

  const checks = listDistinct(outcomes.flatMap(({ flags }) => flags)).sort();
  const totals = ACCURACIES.map((accuracy) => {
    const group = select(outcomes, accuracy);
    const byCheck = checks.map((check) => group.filter(({ flags }) => flags.includes(check)).length);
    const shares = [countFlagged(group), ...byCheck].map((count) =>
      group.length ? percent(count / group.length) : "",
    );
    return [accuracy, String(group.length), ...shares];
  });
  printTable(["Answers", "Count", "Not `pass`", ...checks.map((check) => `By \`${check}\``)], totals);
}
