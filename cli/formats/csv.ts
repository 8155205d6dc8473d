import { stringify } from "csv-stringify/sync";
import { escapeFormula } from "../../files/cells.ts";
import { shortenDraw } from "../../runtime/answer/restore.ts";
import { type Answered, type Format, listBeyondDraws, type Printed } from "./format.ts";

type Cell = string | number | null;

function drawRows({ samples = {}, categories = {} }: Printed): Cell[][] {
  const columns = Object.entries(samples).map(([name, draws]): Cell[] =>
    Array.from(draws, (value) =>
      Object.hasOwn(categories, name) ? categories[name].labels[value] : shortenDraw(draws, value),
    ),
  );
  return columns[0].map((_, i) => columns.map((column) => column[i]));
}

function listSummary(answer: Printed): [string, Cell][] {
  const { summary, intervals, categories = {}, mode = {}, validity, correction } = answer;
  return [
    ...Object.entries(summary).flatMap(([name, figures]) => {
      const { lower, upper } = intervals[name];
      const values = Object.entries({ ...figures, lower, upper });
      return values.map(([key, value]): [string, Cell] => [`${name}.${key}`, value]);
    }),
    ...Object.entries(categories).flatMap(([name, { probabilities, set }]): [string, Cell][] => [
      ...Object.entries(probabilities).map(([label, share]): [string, Cell] => [`${name}.p.${label}`, share]),
      [`${name}.set`, set.join("|")],
    ]),
    ...Object.entries(mode).map(([name, value]): [string, Cell] => [`${name}.mode`, value]),
    ["verdict", validity.verdict],
    ...(correction ? [["corrected", correction.applied ? correction.method : "no"] as [string, Cell]] : []),
    ...(correction && "step" in correction ? [["step", correction.step] as [string, Cell]] : []),
  ];
}

/** A row per draw, or with no draws a row per observation. */
export const csv: Format = {
  explains: false,
  omits: (options) => listBeyondDraws(options.draws === 0 ? { predictive: options.predictive } : options),
  async *write(replies) {
    let labelKeys: string[] | undefined;
    const formatLines = ({ row, labels, answer }: Answered, isAlone: boolean): string => {
      const isFirst = labelKeys === undefined;
      labelKeys ??= Object.keys(labels);
      const lead = [...(isAlone ? [] : [["row", row]]), ...labelKeys.map((key) => [key, labels[key] ?? ""])];
      const summary = answer.samples ? undefined : listSummary(answer);
      const names = summary?.map(([key]) => key) ?? Object.keys(answer.samples ?? {});
      const header = [...lead.map(([key]) => key), ...names];
      const values = summary ? [summary.map(([, value]) => value)] : drawRows(answer);
      const rows = values.map((cells) => [...lead.map(([, value]) => value), ...cells]);
      return stringify(isFirst ? [header, ...rows] : rows, { cast: { string: escapeFormula } });
    };
    // The first is delayed, because a lone observation's draws need no column of row numbers.
    let pending: Answered | undefined;
    for await (const reply of replies) {
      if (pending) yield formatLines(pending, false);
      pending = "answer" in reply && reply.row === 1 ? reply : undefined;
      if ("answer" in reply && !pending) yield formatLines(reply, false);
    }
    if (pending) yield formatLines(pending, true);
  },
};
