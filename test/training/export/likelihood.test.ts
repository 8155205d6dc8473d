import { describe, expect, test } from "vitest";
import { buildSchema } from "../../../problem/define.ts";
import { toGraphInputs } from "../../../problem/observation.ts";
import { evaluateLikelihood } from "../../../runtime/corrections/likelihood.ts";
import { exportLikelihood } from "../../../training/export/likelihood.ts";
import {
  categorical,
  dependent,
  multivariateNormal,
  normal,
  scalar,
  set,
  uniform,
  vector,
} from "../../../training/index.ts";
import { engine } from "../../support/graphs.ts";
import { expectAllNear, expectNear } from "../../support/statistics.ts";

describe("a traced likelihood", () => {
  const base = {
    name: "traced",
    parameters: {
      mu: normal(0, 1),
      kind: categorical(["a", "b"], [1, 3]),
      pair: multivariateNormal(
        [0, 1],
        [
          [4, 1],
          [1, 1],
        ],
      ),
    },
    observation: {
      v: vector(2, { optional: true }),
      s: set({ y: scalar({ optional: true }), w: scalar() }, { min: 0, max: 9 }),
    },
    simulate() {},
    logLikelihood: ({ mu }, { v, s }) => ({ v: v.mul(mu), s: { y: s.y.mul(mu), w: s.w.add(mu) } }),
  };
  const exported = (change) => exportLikelihood(buildSchema({ ...base, ...change }));

  test("sums its terms, leaves out gaps and padding, and gives each record's own", async () => {
    const { graph, account } = exported({});
    expect(account).toEqual({ moves: true, leaveOneOut: ["s"] });
    const session = await engine.open(graph);
    const at = (s, records) =>
      evaluateLikelihood(
        session,
        toGraphInputs(buildSchema(base).observation, { v: [null, 5], s }),
        [2, 1, 0, 1].map((value) => Float32Array.of(value)),
        records,
      );
    const prior = -2 - 1.5 * Math.log(2 * Math.PI) + Math.log(0.75) - 0.5 * Math.log(3);
    const { logJoint, terms } = await at(
      [
        { y: 3, w: 1 },
        { y: null, w: 10 },
      ],
      [0, 1].map((index) => ({ output: "terms_1", index })),
    );
    expectAllNear([logJoint[0], terms[0][0], terms[1][0]], [prior + 10 + 9 + 12, 9, 12], 1e-5);
    expectNear((await at([])).logJoint[0], prior + 10, 1e-5);
  });

  const ordered = { mu: uniform(0, 1), below: dependent(({ mu }) => uniform(0, mu)) };

  test("takes a logPrior for a dependent prior, and then moves no draw", () => {
    expect(exported({ parameters: ordered, logPrior: ({ mu }) => mu.log().neg() }).account.moves).toBe(false);
  });

  test.each([
    [{ parameters: ordered }, /"below" has no density.*logPrior/],
    [{ logLikelihood: ({ mu }) => mu }, /separate terms for v, s\.y/],
    [{ logLikelihood: ({ mu }) => ({ v: mu, s: { y: mu } }) }, /a term for each value of "v"/],
    [{ logLikelihood: ({ mu }) => ({ other: mu }) }, /"other", which is not a field/],
    [{ logLikelihood: () => 3 }, /must give a tensor/],
    [{ logLikelihood: ({ mu }) => mu.dataSync() }, /no values while it is traced/],
    [{ observation: { x: scalar() }, logLikelihood: ({ mu }) => mu.add(mu.squeeze([1])) }, /draws on its first axis/],
  ])("that cannot work is refused: case %#", (change, message) => expect(() => exported(change)).toThrow(message));
});
