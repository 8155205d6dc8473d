import type { Retrained } from "../training/retrain.ts";

/** A name or a simulator's message must not become a link, a tag or a new cell. */
const text = (given: string): string => given.replace(/\s+/g, " ").replace(/[\\`*_[\]<>|&#!~@$]/g, "\\$&");

function comparisonCells({ comparison }: Retrained): string[] {
  if (!comparison) return ["", "", ""];
  const { score, extra, bound, margin } = comparison;
  return [`${extra.toFixed(3)} (${score})`, bound.toFixed(3), String(margin)];
}

export function formatSummary(results: readonly Retrained[]): string {
  const rows = results.map((each) => [
    text(each.path),
    `**${each.outcome}**`,
    each.previous ?? "",
    each.candidate ?? "",
    ...comparisonCells(each),
  ]);
  const head = ["Model", "Outcome", "Was", "Candidate", "Extra loss", "95% upper bound", "Margin"];
  return [
    "## Retraining",
    "",
    ...[head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`),
    "",
    ...results.flatMap(({ path, reasons }) => reasons.map((reason) => `- ${text(path)}: ${text(reason)}`)),
    "",
    "A candidate is published if it passes its check, and the upper bound on its extra loss is under the margin.",
    "",
  ].join("\n");
}
