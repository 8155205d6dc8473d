import { defineProblem, normal, scalar } from "posterity/problem";

/** A signal, and a background that differs between repeats and is also measured alone. */
export default defineProblem({
  name: "drift",
  parameters: { signal: normal(0, 1), background: normal(0, 1) },
  observation: { on: scalar(), off: scalar() },
  simulate: ({ signal, background }, random) => ({
    on: random.normal(signal + background, 0.5),
    off: random.normal(background, 0.5),
  }),
});
