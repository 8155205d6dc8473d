import type { Pairs } from "../../numerics/rows.ts";
import type { Problem } from "../../problem/problem.ts";
import { Simulator } from "./simulator.ts";
import type { Series } from "./task.ts";

/** Simulations in memory, with no store. Row i is the same whatever `count` is. */
export async function simulate(
  problem: Problem,
  { count, seed, ...series }: Series & { readonly count: number; readonly seed: number },
): Promise<Pairs> {
  const simulator = new Simulator({ problem }, {}, seed);
  return simulator.gather(series, count).finally(() => simulator.close());
}
