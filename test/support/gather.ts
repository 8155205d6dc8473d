import { defineProblem, normal, scalar } from "../../training/index.ts";
import { locate } from "../../training/problem/load.ts";
import { Simulator } from "../../training/simulate/simulator.ts";

export const FIT = { purpose: "fit" };
export const toy = (simulator) =>
  defineProblem({ name: "toy", parameters: { mu: normal(0, 1) }, observation: { x: scalar() }, simulate: simulator });

export async function gather(source, count, options = {}) {
  const notes = [];
  const simulator = new Simulator(await locate(source), { workers: 1, ...options }, 1, {
    note: (note) => notes.push(note),
  });
  const pairs = await simulator.gather(FIT, count).finally(() => simulator.close());
  await simulator.reportFailures();
  return { ...pairs, made: simulator.made, failures: simulator.tally.listed, notes };
}
