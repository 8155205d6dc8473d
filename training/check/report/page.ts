/** The report of a check: one page, with no script and nothing to fetch. */

import { html, raw } from "hono/html";
import { brief, percent } from "../../../numerics/values.ts";
import type { Verdict } from "../../../runtime/answer/answer.ts";
import { listQuantities } from "../../../runtime/answer/quantities.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import { describeAxis } from "../../problem/rescalings.ts";
import { RELEASE } from "../../release.ts";
import type { Assessment } from "../assess.ts";
import * as charts from "./charts.ts";
import { STYLE } from "./style.ts";

type Markup = ReturnType<typeof html>;
type Sections = Required<Assessment["sections"]>;
type Key = keyof Sections;
/** A heading, and the function that draws the chart under it. */
type Panel = readonly [string, () => string];

/** Marks a file as a report, which a later check may replace. */
export const GENERATOR = '<meta name="generator" content="posterity check">';
/** Charts in one figure, which bounds the size of the page. */
const MOST_PANELS = 24;

const TOPICS: Record<Key, { title: string; question: string }> = {
  priorPredictive: { title: "Prior predictive check", question: "Does the simulator produce data like yours?" },
  ranks: { title: "Simulation-based calibration", question: "Are the draws of each quantity right on average?" },
  expectedCoverage: { title: "Expected coverage", question: "Is the joint posterior overconfident?" },
  conformalCoverage: { title: "Conformal coverage", question: "Do the reported intervals keep their promise?" },
  recovery: { title: "Recovery and contraction", question: "How much does an observation tell?" },
  rangeCoverage: { title: "Coverage across the range", question: "Where in the prior do the intervals cover less?" },
  verdicts: { title: "Local accuracy", question: "Is the network right at individual observations?" },
  information: { title: "Information", question: "Are the posteriors as sharp as the data allow?" },
  forest: { title: "Summaries", question: "Which summaries does each forest use?" },
  likelihood: { title: "Likelihood", question: "Does the likelihood match the simulator?" },
};

const badge = (status: Verdict): Markup => html`<span class="status ${status}">${status}</span>`;
const formatCount = (value: number): string => value.toLocaleString("en-US");
const renderPanel = ([title, draw]: Panel): Markup =>
  html`<div class="panel" role="img" aria-label="Chart: ${title}"><b>${title}</b>${raw(draw())}</div>`;
const toRow = (name: string, values: number[]): string[] => [name, ...values.map((value) => value.toFixed(3))];

function table(head: readonly string[], rows: readonly (readonly (string | Markup)[])[], kind = "numbers"): Markup {
  const body = rows.map(
    ([first, ...rest]) => html`<tr><th scope="row">${first}</th>${rest.map((cell) => html`<td>${cell}</td>`)}</tr>`,
  );
  return html`<div class="scroll"><table class="${kind}"><thead><tr>${head.map((title) => html`<th scope="col">${title}</th>`)}</tr></thead><tbody>${body}</tbody></table></div>`;
}

function coverageTable(levels: Sections["conformalCoverage"]["figures"]): Markup {
  const format = (share = 0): string => (100 * share).toFixed(1);
  const names = Object.keys(levels[0].covered);
  const rows = names.map((name) => [name, ...levels.map(({ covered }) => format(covered[name]))]);
  if (levels[0].region !== undefined) rows.push(["Joint region", ...levels.map(({ region }) => format(region))]);
  return table(["Coverage (%) at", ...levels.map(({ level }) => percent(level))], rows);
}

function recoveryTable({ figures }: Sections["recovery"]): Markup {
  const rows = Object.entries(figures).map(([name, each]) =>
    toRow(name, [each.explained, each.contraction, each.skill]),
  );
  return table(["Quantity", "Variance explained", "Median contraction", "Gain in CRPS over the prior"], rows);
}

function verdictTable({ plot }: Sections["verdicts"]): Markup {
  const rows = plot.map(({ label, finding: { figures, verdict } }) => [
    label,
    String(brief(figures.statistic)),
    String(brief(figures.pValue)),
    badge(verdict),
  ]);
  return table(["Observation", "Statistic", "p", "Verdict"], rows);
}

function forestTable({ figures: { outOfBag, importance } }: Sections["forest"]): Markup {
  const entries = [["Out-of-bag error", outOfBag] as const, ...importance];
  const rows = entries.map(([name, shares]) => toRow(name, Object.values(shares)));
  return html`<p>Each figure is a share of the quantity's prior variance, on a scale where its prior is near normal. A summary's importance is how much a tree's out-of-bag error grows when that summary is shuffled.</p>${table(["", ...Object.keys(outOfBag)], rows)}`;
}

function likelihoodTables({ figures: { level, covered, balance } }: Sections["likelihood"]): Markup[] {
  const imbalances = Object.entries(balance?.parameters ?? {}).map(([name, { width, shift, spread }]) => [
    name,
    ...[width, shift, spread].map(({ z }) => z.toFixed(1)),
  ]);
  const shares = Object.entries(covered).map(([name, share]) => [name, percent(share)]);
  const key = html`<p>How far the likelihood is from the simulator's, in standard errors. Up to ${balance?.critical.toFixed(1)} either way is chance, and a negative figure means the opposite of its heading.</p>`;
  return [
    ...(balance ? [key, table(["Parameter", "Too narrow", "Too high", "Too far out"], imbalances)] : []),
    ...(shares.length > 0
      ? [table(["Quantity", `Coverage at ${percent(level)}, after importance sampling`], shares)]
      : []),
  ];
}

function renderBodies({ manifest, sections }: Assessment): Partial<Record<Key, Markup | Markup[]>> {
  const units = new Map([
    ...listQuantities(manifest).map(({ name, unit }) => [name, unit] as const),
    ...manifest.observation.flatMap(({ name, unit, records }) => [
      [name, unit] as const,
      ...(records?.fields ?? []).map((field) => [`${name}.${field.name}`, field.unit] as const),
    ]),
  ]);
  const withUnit = (name: string): string =>
    describeAxis(manifest, name) + (units.get(name) ? ` (${units.get(name)})` : "");
  let figures = 0;
  function figure(panels: readonly Panel[], caption: string): Markup {
    const drawn = panels.slice(0, MOST_PANELS).map(renderPanel);
    const rest =
      panels.length > MOST_PANELS
        ? ` The first ${MOST_PANELS} of ${panels.length} are drawn; the check's JSON has figures for all.`
        : "";
    return html`<figure><div class="panels">${drawn}</div><figcaption><b>Figure ${++figures}.</b> ${caption}${rest}</figcaption></figure>`;
  }
  const { priorPredictive, ranks, expectedCoverage, recovery, rangeCoverage, verdicts, forest, likelihood } = sections;
  const limit = 1.25 * Math.max(ranks.figures.band, ...Object.values(ranks.figures.gaps));
  const levels = sections.conformalCoverage.figures;
  return {
    priorPredictive: figure(
      priorPredictive.plot.map((view) => [withUnit(view.field), () => charts.fieldChart(view)]),
      "Observations simulated from the prior. For a vector, the shades hold the middle 50% and 95% of each element. Orange points, if any, are your observation.",
    ),
    ranks: figure(
      ranks.plot.map(({ name, curve }) => [name, () => charts.rankChart(curve, ranks.figures.band, limit)]),
      "How far the distribution function of the truth's rank lies from a uniform one. For a right posterior, all the curves stay in the grey band 99 times in 100. A hump means that the draws are too high, and a dip too low. A hump and then a dip means too narrow, and the reverse too wide.",
    ),
    expectedCoverage:
      expectedCoverage &&
      figure(
        [["All parameters jointly", () => charts.expectedCoverageChart(expectedCoverage)]],
        `How often the network's ${manifest.estimator.capabilities.density ? "highest-density regions" : "regions of closely packed draws"} hold the truth, before any conformal correction. Below the grey 99% band is overconfident, and above it is cautious.`,
      ),
    conformalCoverage: [
      figure(
        [["Every interval", () => charts.conformalChart(levels)]],
        "Coverage less its level, for each quantity's interval (blue) and the joint region (orange). The band is three standard errors. A discrete quantity often covers more.",
      ),
      coverageTable(levels),
    ],
    recovery: [
      figure(
        recovery.plot.map(({ name, points }) => [withUnit(name), () => charts.recoveryChart(points)]),
        `Posterior medians and central 94% ranges against the truth, for ${recovery.plot[0].points.length} simulations. They follow the orange line where the data are informative, and lie flat where they are not. A median means little for a posterior with several modes.`,
      ),
      figure(
        recovery.plot.map(({ name, points }) => [name, () => charts.contractionChart(points)]),
        "The error of the posterior mean against contraction, which is 1 less the ratio of the posterior's variance to the prior's. Points at the right are informative, and about 95% belong in the grey band. Points past an axis are drawn at its end. In the table, trust the gain in CRPS where a quantity has heavy tails or several modes, since variance then misleads.",
      ),
      recoveryTable(recovery),
    ],
    rangeCoverage: figure(
      Object.entries(rangeCoverage.figures).map(([name, parts]) => [withUnit(name), () => charts.rangeChart(parts)]),
      "Coverage of the 90% intervals among simulations whose true value lies in each stretch of the prior. The grey band is two standard errors about 90%.",
    ),
    verdicts: [
      figure(
        verdicts.plot.map((view) => [view.label, () => charts.classifierChart(view)]),
        "The local classifier two-sample test (L-C2ST), for the parameter that fares worst at each observation. A classifier tries to tell the network's draws from true values. Where the network is right it cannot, and the curve is a step at ½, within the 95% band of the null classifiers.",
      ),
      figure(
        verdicts.plot.map((view) => [withUnit(view.name), () => charts.excessChart(view)]),
        "The posterior of that parameter at the same observations. Orange bins hold too many draws, blue bins too few, and grey bins the right number.",
      ),
      verdictTable(verdicts),
    ],
    forest: forest && forestTable(forest),
    likelihood: likelihood && likelihoodTables(likelihood),
  };
}

function renderMethods({ parameters, estimator, provenance, calibration }: Manifest): Markup {
  const priors = parameters.map(({ name, length, unit, prior }) => [
    length ? `${name} (${length} values)` : name,
    prior ?? "as in the table",
    unit ?? "",
  ]);
  return html`<h2>Model and methods</h2>
<p>The posterior is ${provenance.forest ? `a forest of ${provenance.steps} trees for each quantity` : `a neural network of ${formatCount(provenance.weights)} weights (the ${estimator.name} estimator)`}, fitted by Posterity ${provenance.posterity} to ${formatCount(provenance.simulations)} simulations with seed ${provenance.seed}. Its intervals were calibrated by split conformal prediction on ${formatCount(calibration.simulations)} more. They cover on average over the prior and the simulator. No check here can show that the simulator describes the real system.</p>
${provenance.failures ? html`<p>Of ${formatCount(provenance.failures.runs)} runs of the simulator, ${formatCount(provenance.failures.failed)} failed, and were left out of fitting and calibration alike. <strong>Answers are therefore conditional on a valid run.</strong></p>` : ""}
${table(["Parameter", "Prior", "Unit"], priors, "")}
<p class="references">Simulation-based calibration: Talts, Betancourt, Simpson, Vehtari and Gelman (2018). Expected coverage: Hermans et al. (2022). Coverage at a fixed truth: Rousset, Leblois, Estoup and Marin (2026). L-C2ST: Linhart, Gramfort and Rodrigues (2023), here on ranks.</p>`;
}

export async function renderReport(assessment: Assessment, origin: string, seed: number): Promise<string> {
  const { manifest, passed, findings, simulations } = assessment;
  const bodies = renderBodies(assessment);
  const parts = Object.entries(assessment.sections).map(([key, section]) => ({
    key,
    ...TOPICS[key as Key],
    ...section,
  }));
  const warnings = parts.filter(({ status }) => status === "warn").length;
  const outcome = passed
    ? `The model passes${warnings > 0 ? `, with ${warnings} ${warnings > 1 ? "warnings" : "warning"} to read` : " every check"}.`
    : "The model fails.";
  const overview = parts.map(({ key, title, question, status }) => [
    html`<a href="#${key}">${title}</a>`,
    question,
    badge(status),
  ]);
  const page = await html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">${raw(GENERATOR)}
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${manifest.name}: validation report</title><style>${raw(STYLE)}</style></head>
<body><header><p class="kicker">Validation of an amortized posterior</p><h1>${manifest.name}</h1><p>${manifest.description ?? ""}</p></header>
<main><div class="outcome ${passed ? "pass" : "fail"}"><p><strong>${outcome}</strong> Version ${manifest.version} was tested on ${formatCount(simulations)} ${origin}, with seed ${seed}, by Posterity ${RELEASE}.</p>${findings.map((finding) => html`<p>${finding}</p>`)}</div>
${table(["Check", "Asks", "Result"], overview, "")}
${parts.map(({ key, title, status, reading }) => html`<section id="${key}"><h2>${title} ${badge(status)}</h2><p>${reading}</p>${bodies[key as Key]}</section>`)}
${renderMethods(manifest)}</main></body></html>
`;
  return page.toString();
}
