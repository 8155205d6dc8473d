/** Models that saw 200 simulations: coverage within each fifth of the data by width, and what the penalty does. */

import { getRow, range } from "../../numerics/rows.ts";
import { computeShare } from "../../numerics/statistics.ts";
import { flatNames } from "../../problem/variables.ts";
import { loadModel } from "../../runtime/node.ts";
import { covers } from "../../training/check/trials.ts";
import { check, train } from "../../training/index.ts";
import { percent, printTable } from "../print.ts";
import { openSubject } from "./subject.ts";

const OPTIONS = { simulations: 200, calibration: 10_000, effort: "quick" } as const;
const TESTED_ON = 10_000;

export async function undertrained(names: readonly string[]): Promise<void> {
  const rows: string[][] = [];
  for (const name of names) {
    console.warn(`${name}, undertrained…`);
    const { problem, layout, simulate } = await openSubject(name);
    const model = await loadModel((await train(problem, OPTIONS)).files);
    const { theta, x } = await simulate(TESTED_ON, 105);
    const answers = [];
    for (const i of range(x.count)) answers.push(await model.infer(layout.read(getRow(x, i)), { draws: 0 }));
    const judged = answers.map((answer, i) => ({ answer, truth: getRow(theta, i) }));
    for (const [j, parameter] of flatNames(model.manifest.parameters).entries()) {
      judged.sort((a, b) => a.answer.summary[parameter].sd - b.answer.summary[parameter].sd);
      const fifths = range(5).map((k) => judged.slice((k * TESTED_ON) / 5, ((k + 1) * TESTED_ON) / 5));
      rows.push([
        `\`${name}\`, ${parameter}`,
        ...fifths.map((fifth) =>
          percent(
            computeShare(fifth, ({ answer, truth }) =>
              covers(answer, { name: parameter, low: null, high: null }, truth[j]),
            ),
          ),
        ),
      ]);
    }
  }
  printTable(["Parameter", "Narrowest fifth", "2nd", "3rd", "4th", "Widest"], rows);
}

export async function penalised(names: readonly string[]): Promise<void> {
  const rows: string[][] = [];
  for (const name of names) {
    const { problem } = await openSubject(name);
    const cells: string[] = [];
    for (const coveragePenalty of [0, 5]) {
      console.warn(`${name}, penalty ${coveragePenalty}…`);
      const { files } = await train(problem, { simulations: 1000, effort: "quick", coveragePenalty });
      const { checks } = await check(files, { problem });
      const { covered, area } = checks.expectedCoverage.figures as Record<string, number>;
      const skills = Object.values(checks.recovery.figures as Record<string, { skill: number }>).map(
        ({ skill }) => skill,
      );
      cells.push(`${percent(covered)}, ${area.toFixed(3)}, ${Math.min(...skills).toFixed(3)}`);
    }
    rows.push([`\`${name}\``, ...cells]);
  }
  printTable(["Coverage at 90%, area above the diagonal, least gain in CRPS", "No penalty", "Penalty 5"], rows);
}
