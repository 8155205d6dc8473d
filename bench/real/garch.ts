import { beta, defineProblem, dependent, scalar, series, uniform } from "posterity/training";

export default defineProblem({
  name: "garch",
  // Together, a1 and b1 are uniform on their triangle.
  parameters: {
    mu: uniform(-10, 10),
    a0: uniform(0, 10),
    a1: beta(1, 2),
    b1: dependent(({ a1 }) => uniform(0, 1 - a1)),
  },
  observation: { returns: series({ y: scalar() }, { min: 200, max: 200 }) },
  simulate: ({ mu, a0, a1, b1 }, random) => {
    let variance = 0.25;
    const returns = Array.from({ length: 200 }, () => {
      const y = random.normal(mu, Math.sqrt(variance));
      variance = a0 + a1 * (y - mu) ** 2 + b1 * variance;
      return { y };
    });
    return { returns };
  },
});
