import type { Answer } from "../../runtime/answer.ts";
import type { Manifest } from "../../runtime/manifest.ts";
import type { Model } from "../../runtime/model.ts";
import { quantitiesOf } from "../../runtime/quantities.ts";
import type { Reporter } from "../progress.ts";
import { type Rows, rowOf } from "../rows.ts";
import { Layout } from "../simulate/layout.ts";

export type TestResult = NonNullable<Manifest["test"]>;

const LEVEL = 0.9;
/** Wide, because each quantity is one more chance of a false alarm. */
const STANDARD_ERRORS = 4.5;
const MOST_FAILED = 0.1;
const MOST_FLAGGED = 0.3;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

function covers({ intervals, categories }: Answer, name: string, truth: number): boolean {
  if (categories && Object.hasOwn(categories, name))
    return categories[name].set.includes(categories[name].labels[truth]);
  const { lower, upper } = intervals[name];
  return truth >= Math.fround(lower ?? -Infinity) && truth <= Math.fround(upper ?? Infinity);
}

/** Asks a finished model about simulations that it has never seen, as a user would. `truth` has the derived too. */
export async function testModel(model: Model, truth: Rows, x: Rows, reporter: Reporter): Promise<TestResult> {
  const { observation, calibration } = model.manifest;
  const names = quantitiesOf(model.manifest).map(({ name }) => name);
  const layout = new Layout(observation);
  const hits = names.map(() => 0);
  const counts = { pass: 0, warn: 0, fail: 0 };
  for (let i = 0; i < x.count; i++) {
    const answer = await model.infer(layout.read(rowOf(x, i)), { draws: 0, level: LEVEL, seed: 0 });
    counts[answer.validity.verdict]++;
    for (const [j, value] of rowOf(truth, i).entries()) if (covers(answer, names[j], value)) hits[j]++;
    reporter.progress?.("Testing", i + 1, x.count);
  }

  const covered = Object.fromEntries(names.map((name, j) => [name, hits[j] / x.count]));
  const verdicts = { pass: counts.pass / x.count, warn: counts.warn / x.count, fail: counts.fail / x.count };
  const error = Math.sqrt(LEVEL * (1 - LEVEL) * (1 / x.count + 1 / calibration.simulations));
  const findings = names
    .filter((name) => covered[name] < LEVEL - STANDARD_ERRORS * error)
    .map(
      (name) => `The ${percent(LEVEL)} intervals of ${name} cover only ${percent(covered[name])} of fresh simulations.`,
    );
  if (verdicts.fail > MOST_FAILED || 1 - verdicts.pass > MOST_FLAGGED) {
    findings.push(
      `Of fresh simulations, ${percent(verdicts.warn)} get "warn" and ${percent(verdicts.fail)} get "fail". ` +
        "Train with more simulations or a higher effort.",
    );
  }
  const shares = Object.values(covered);
  reporter.note?.(
    `Tested on ${x.count} fresh simulations: ${percent(verdicts.pass)} pass, and ${percent(LEVEL)} intervals cover ` +
      `${percent(Math.min(...shares))} to ${percent(Math.max(...shares))}.`,
  );
  return {
    simulations: x.count,
    passed: findings.length === 0,
    findings,
    verdicts,
    coverage: [{ level: LEVEL, covered }],
  };
}
