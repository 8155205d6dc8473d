import type { Problem } from "posterity/training";
import { getRow, type Rows, range } from "../numerics/rows.ts";
import { buildSchema } from "../problem/define.ts";
import { listSupports } from "../problem/schema.ts";
import { simulate } from "../training/simulate/simulate.ts";

const nested = (rows: Rows): number[][] => range(rows.count).map((i) => [...getRow(rows, i)]);

/** What `peer.py` reads: the very simulations that `train` makes under the same seed. */
export async function peerInput(
  problem: Problem,
  observations: number[][],
  count: number,
  seed: number,
): Promise<string> {
  const { theta, x } = await simulate(problem, { count, seed, purpose: "fit" });
  const supports = listSupports(buildSchema(problem));
  // JSON turns an infinite bound into null.
  const bounds = { low: supports.map(({ low }) => low), high: supports.map(({ high }) => high) };
  return JSON.stringify({ seed, ...bounds, observations, theta: nested(theta), x: nested(x) });
}
