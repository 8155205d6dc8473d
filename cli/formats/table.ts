import Table from "cli-table3";
import type { Answer } from "../../runtime/answer.ts";
import type { Format } from "./format.ts";

/** Text from a file or a manifest must not steer the terminal. */
const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);

/** To the second digit of the standard deviation, which is as far as a posterior supports. */
function rounded(value: number | null, sd: number): string {
  if (value === null) return "unbounded";
  const last = Math.floor(Math.log10(sd)) - 1;
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  if (last >= -6 && Math.abs(value) < 1e9) return value.toFixed(Math.max(0, -last));
  return value.toPrecision(Math.min(7, Math.max(1, Math.floor(Math.log10(Math.abs(value))) - last + 1)) || 3);
}

const percent = (share: number): string => `${Number((100 * share).toPrecision(6))}%`;

function describe({ summary, intervals, categories = {}, validity }: Answer): string[] {
  const level = Object.values(intervals)[0]?.level;
  const table = new Table({
    head: ["", "mean", "sd", "median", `${percent(level)} interval`],
    colAligns: ["left", "right", "right", "right", "right"],
    style: { head: [], border: [], compact: true },
  });
  for (const [name, { mean, sd, median }] of Object.entries(summary)) {
    const ends = [intervals[name].lower, intervals[name].upper].map((end) => rounded(end, sd));
    table.push([printable(name), ...[mean, sd, median].map((value) => rounded(value, sd)), ends.join(" to ")]);
  }
  const choices = Object.entries(categories).map(([name, { probabilities, set, level: setLevel }]) => {
    const shares = Object.entries(probabilities).map(([label, share]) => `${label} ${(100 * share).toFixed(1)}%`);
    return `${name}: ${shares.join(", ")}. The ${percent(setLevel)} set: ${set.join(", ")}.`;
  });
  return [
    ...(table.length > 0 ? [table.toString()] : []),
    ...[...choices, `Verdict: ${validity.verdict}`, ...validity.reasons].map(printable),
  ];
}

export const table: Format = {
  explains: true,
  async *write(replies) {
    for await (const reply of replies) {
      const labels = Object.entries(reply.labels).map(
        ([key, value]) => `, ${key} ${typeof value === "string" ? value : JSON.stringify(value)}`,
      );
      const body = "error" in reply ? [printable(`Error: ${reply.error}`)] : describe(reply.answer);
      yield `${reply.row > 1 ? "\n" : ""}${[printable(`Row ${reply.row}${labels.join("")}`), ...body].join("\n")}\n`;
    }
  },
};
