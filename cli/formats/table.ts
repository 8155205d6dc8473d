import Table from "cli-table3";
import { largest } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import type {
  Comparison,
  Correction,
  ExactCorrection,
  FieldValues,
  PriorAccount,
} from "../../runtime/answer/answer.ts";
import { formatEstimate, formatLevel } from "../../runtime/text.ts";
import type { Format, Printed } from "./format.ts";

/** Text from a file or a manifest must not steer the terminal. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);

const figure = (value: number | null): string => (value === null ? "none" : value.toFixed(2));

function describeExact({ step, steps, likelihood, runs, logEvidence, guarantee }: ExactCorrection): string[] {
  if (step === null) return [`The exact tier was not applied, after ${runs} runs.`, guarantee];
  const { kHat = null, rHat, effectiveSampleSize } = steps[steps.length - 1];
  const diagnostic = rHat ? `R̂ ${rHat.toFixed(3)}` : `k̂ ${figure(kHat)}`;
  return [
    `Exact by ${step}, from ${runs} runs of the ${likelihood} likelihood: ${diagnostic}, ${Math.round(effectiveSampleSize)} effective draws, log evidence ${figure(logEvidence)}.`,
    guarantee,
  ];
}

const describePrior = ({ kHat, kHatLimit, effectiveSampleSize, proposals, guarantee }: PriorAccount): string[] => [
  `New prior: k̂ ${figure(kHat)} (limit ${figure(kHatLimit)}), ${Math.round(effectiveSampleSize)} effective draws of ${proposals}.`,
  guarantee,
];

const listNumbers = (values: FieldValues): number[] =>
  typeof values === "number" ? [values] : Object.values(values ?? {}).flatMap(listNumbers);

function describeFit({ predictive = {}, predictiveMethod }: Printed): string[] {
  if (!predictiveMethod) return [];
  const fields = Object.entries(predictive).flatMap(([name, { residual }]) => {
    const sizes = listNumbers(residual).map(Math.abs);
    if (sizes.length === 0) return [];
    const rms = Math.sqrt(sizes.reduce((sum, size) => sum + size ** 2, 0) / sizes.length);
    return `Fit of ${name}: ${sizes.length} standardised residuals, with root mean square ${figure(rms)} and largest ${figure(largest(sizes))}.`;
  });
  return [...fields, `The fit is from the ${predictiveMethod.source}. --format json has each value's median and band.`];
}

function describeCorrection(correction: Correction): string[] {
  if ("steps" in correction) return describeExact(correction);
  if (correction.method === "repair") {
    const { applied, pValue, contamination, guarantee } = correction;
    const alarm = `Contamination alarm: p = ${brief(pValue)}.`;
    const repair = ` Repaired, with about ${Math.round(100 * contamination)}% of the records unexplained.`;
    return [applied ? alarm + repair : alarm, guarantee];
  }
  const { kHat, kHatLimit, effectiveSampleSize, proposals, logEvidence, leaveOneOut = {}, guarantee } = correction;
  const drivers = Object.entries(leaveOneOut).map(([name, records]) => {
    const ranked = [...records.entries()].sort(([, a], [, b]) => (b.influence ?? 0) - (a.influence ?? 0));
    const described = ranked.slice(0, 3).map(([i, { influence }]) => `record ${i + 1} (${figure(influence)} sd)`);
    return `Most influential in ${name}: ${described.join(", ")}.`;
  });
  return [
    `Importance sampling: k̂ ${figure(kHat)} (limit ${figure(kHatLimit)}), ${Math.round(effectiveSampleSize)} effective draws of ${proposals}, log evidence ${figure(logEvidence)}.`,
    ...drivers,
    guarantee,
  ];
}

function describeComparison({ probabilities, bayesFactors, limit }: Comparison): string {
  const [best, ...others] = Object.keys(probabilities).sort((a, b) => probabilities[b] - probabilities[a]);
  const factors = others.map((other) => {
    const factor = bayesFactors[best][other];
    return `${factor >= limit ? "at least " : ""}${Number(factor.toPrecision(3))} over ${other}`;
  });
  return `Bayes factors for ${best}: ${factors.join(", ")}.`;
}

function describeRefinement(refinement: NonNullable<Printed["refinement"]>): string[] {
  const { method, simulations, diagnostics, disagreement } = refinement;
  const figures = Object.entries(diagnostics).flatMap(([name, value]) =>
    typeof value === "number" ? [`${name} ${Number(value.toPrecision(3))}`] : [],
  );
  const lines = [`Refined by ${method}, with ${simulations} simulations: ${figures.join(", ")}.`];
  if (!disagreement) return lines;
  return [...lines, `The trained model's means differ from these by up to ${disagreement.largestShift.toFixed(2)} sd.`];
}

function describe(answer: Printed): string[] {
  const { summary, intervals, categories = {}, validity, correction, comparison, query, marginalsOnly } = answer;
  const { level = 0, kind } = Object.values(intervals)[0] ?? {};
  const { mode } = answer;
  const table = new Table({
    head: [
      "",
      "mean",
      "sd",
      "median",
      ...(mode ? ["mode"] : []),
      `${formatLevel(level)} ${kind ? `${kind} ` : ""}interval`,
    ],
    colAligns: ["left", "right", "right", "right", "right", "right"],
    style: { head: [], border: [], compact: true },
  });
  for (const [name, { mean, sd, median }] of Object.entries(summary)) {
    const ends = [intervals[name].lower, intervals[name].upper].map((end) => formatEstimate(end, sd));
    const figures = [mean, sd, median].map((value) => formatEstimate(value, sd));
    // A derived quantity has no mode.
    if (mode) figures.push(Object.hasOwn(mode, name) ? formatEstimate(Number(mode[name]), sd) : "");
    table.push([printable(name), ...figures, ends.join(" to ")]);
  }
  const choices = Object.entries(categories).map(([name, { probabilities, set, level: setLevel }]) => {
    const shares = Object.entries(probabilities).map(([label, share]) => `${label} ${(100 * share).toFixed(1)}%`);
    return `${name}: ${shares.join(", ")}. The ${formatLevel(setLevel)} set: ${set.join(", ")}.${mode ? ` At the mode: ${mode[name]}.` : ""}`;
  });
  const notes = [
    ...choices,
    ...(correction ? describeCorrection(correction) : []),
    ...(answer.prior ? describePrior(answer.prior) : []),
    ...describeFit(answer),
    ...(comparison ? [describeComparison(comparison)] : []),
    ...(query ? [query.guarantee] : []),
    ...(marginalsOnly ? ["These are marginals only, and say nothing of how the quantities vary together."] : []),
    ...(answer.refinement ? describeRefinement(answer.refinement) : []),
    `Verdict: ${validity.verdict}`,
    ...validity.reasons,
  ];
  return [...(table.length > 0 ? [table.toString()] : []), ...notes.map(printable)];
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
