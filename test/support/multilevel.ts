/** θ, u ~ N(0, 1). The costly simulator gives θ + u/2, and the cheap one 0.3 more. The posterior is N(0.8x, 0.2). */
import { defineProblem, normal, scalar } from "../../training/index.ts";
import { planBudget } from "../../training/simulate/budget.ts";
import { Simulator } from "../../training/simulate/simulator.ts";
import { gatherSimulations } from "../../training/simulate/supply.ts";

export const costly = ({ theta }, random) => ({ x: random.normal(theta, 0.5) });
const problem = defineProblem({
  name: "biased",
  parameters: { theta: normal(0, 1) },
  observation: { x: scalar() },
  simulate: costly,
  approximations: [(parameters, random) => ({ x: costly(parameters, random).x + 0.3 })],
});
export const levelsOf = async (cheapSimulations, simulations) =>
  (
    await gatherSimulations(
      new Simulator({ problem }, {}, 1),
      planBudget(problem, { cheapSimulations, simulations, calibration: 50 }),
      1000,
    )
  ).levels;
