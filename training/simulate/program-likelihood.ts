/** The log-likelihood of a simulator that is a program, asked for over the same pipe as its runs. */

import { isRecord, show } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import type { ObservationField } from "../../problem/observation.ts";
import type { Earlier } from "../../problem/priors/prior.ts";
import type { Problem } from "../../problem/problem.ts";
import { Tracer } from "../../problem/replay/trace.ts";
import type { Values } from "../../problem/variables.ts";
import type { LoadedProblem } from "../../runtime/problem-source.ts";
import type { Program } from "./program.ts";

/** Points in one line, and the seconds that its reply may take. */
const BATCH = { points: 256, seconds: 600 };

const NONE =
  'The simulator is a program, so it cannot be replayed, and it gives no likelihood. In Python, add one with serve(simulate, log_likelihood=…). Otherwise "posterity refine" needs no likelihood.';

function readValues(reply: unknown, points: readonly Earlier[]): number[] {
  const { logLikelihood: values, error } = isRecord(reply) ? reply : ({} as Record<string, unknown>);
  if (values === undefined || (values === null && error === undefined)) throw new InputError("correct", NONE);
  if (error !== undefined) throw new Error(`The program's likelihood failed: ${error}`);
  if (!Array.isArray(values) || values.length !== points.length)
    throw new Error(`"logLikelihood" must list ${points.length} numbers, one for each point, but is ${show(values)}.`);
  // To take NaN for a likelihood of 0 would cut the posterior off in silence.
  const odd = values.findIndex((value) => typeof value !== "number" || value === Infinity);
  if (odd < 0) return values;
  const found = `${show(values[odd] ?? Number.NaN)} at ${JSON.stringify(points[odd])}`;
  throw new Error(`The program's log-likelihood must be a number or minus infinity, but is ${found}.`);
}

/** The process starts on the first call, and is kept until `close`. */
export function openProgramLikelihood(
  problem: Problem,
  fields: readonly ObservationField[],
  program: Program,
): LoadedProblem {
  let last: Promise<unknown> = Promise.resolve();

  async function evaluate(all: readonly Earlier[], observation: Values): Promise<number[]> {
    const { conditions } = new Tracer(problem, fields, observation, () => undefined);
    const values: number[] = [];
    for (let start = 0; start < all.length; start += BATCH.points) {
      const points = all.slice(start, start + BATCH.points);
      // A program that knows nothing of likelihoods answers this run, and so does not leave us waiting.
      const runs = [{ parameters: points[0], seed: 0, ...conditions }];
      const reply = await program.ask({ runs, likelihood: { observation, points } }, BATCH.seconds);
      values.push(...readValues(reply, points));
    }
    return values;
  }

  return {
    problem,
    logLikelihood(points, observation) {
      // A server's requests share the one pipe, so they take turns.
      const values = last.then(() => evaluate(points, observation));
      last = values.catch(() => undefined);
      return values;
    },
    close: () => program.stop(true),
  };
}
