import { defineProblem, uniform, vector } from "posterity/training";

/** The benchmark task of Greenberg, Nonnenmacher and Macke (2019). Its posterior is two thin crescents. */
export default defineProblem({
  name: "two-moons",
  description: "A point on a noisy half circle, moved by two parameters. The posterior has two crescents.",
  parameters: { theta: vector(2, uniform(-1, 1)) },
  observation: { x: vector(2) },
  simulate: ({ theta: [first, second] }, random) => {
    const angle = random.uniform(-Math.PI / 2, Math.PI / 2);
    const radius = random.normal(0.1, 0.01);
    return {
      x: [
        radius * Math.cos(angle) + 0.25 - Math.abs(first + second) / Math.SQRT2,
        radius * Math.sin(angle) + (second - first) / Math.SQRT2,
      ],
    };
  },
});
