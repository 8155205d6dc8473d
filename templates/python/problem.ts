import { command, defineProblem, logNormal, uniform, vector } from "posterity/problem";

export default defineProblem({
  name: "decay",
  parameters: { rate: logNormal(0, 0.5), amplitude: uniform(10, 200) },
  observation: { counts: vector(20) },
  simulate: command("python3", "simulate.py"),
});
