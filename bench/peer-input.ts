import type { Problem } from "posterity/training";
import { designOf } from "../training/problem/define.ts";
import { supportsOf } from "../training/problem/design.ts";
import { type Rows, range, rowOf } from "../training/rows.ts";
import { simulate } from "../training/simulate/simulate.ts";

const nested = (rows: Rows): number[][] => range(rows.count).map((i) => [...rowOf(rows, i)]);

/** What `peer.py` reads: the very simulations that `train` makes under the same seed. */
export async function peerInput(
  problem: Problem,
  observations: number[][],
  count: number,
  seed: number,
): Promise<string> {
  const { theta, x } = await simulate(problem, { count, seed, purpose: "fit" });
  const supports = supportsOf(designOf(problem));
  // JSON turns an infinite bound into null.
  const bounds = { low: supports.map(({ low }) => low), high: supports.map(({ high }) => high) };
  return JSON.stringify({ seed, ...bounds, observations, theta: nested(theta), x: nested(x) });
}
