import { describe, expect, test } from "vitest";
import { command } from "../../../training/index.ts";
import { simulate } from "../../../training/simulate/simulate.ts";
import { FIT, gather, toy } from "../../support/gather.ts";
import { expectAllNear } from "../../support/statistics.ts";

describe("runs that fail", async () => {
  const all = (
    await simulate(
      toy(({ mu }) => ({ x: mu })),
      { ...FIT, count: 60, seed: 1 },
    )
  ).theta.data;
  const sorted = all.toSorted();
  const [lowest, low, high, highest] = [1, 5, 55, 58].map((k) => (sorted[k - 1] + sorted[k]) / 2);

  function expectLeftOut({ theta, x, failures, notes }, kinds) {
    expect(theta.data).toEqual(all.filter((mu) => mu > low && mu < high));
    expectAllNear(x.data, theta.data, 1e-6);
    const kindAt = (mu) => kinds[[mu < lowest, mu < low, mu > highest, true].indexOf(true)];
    expect(failures).toHaveLength(10);
    for (const { kind, parameters, run } of failures)
      expect([kind, Math.abs(parameters.mu - all[run]) < 1e-6]).toEqual([kindAt(all[run]), true]);
    expect(notes[0]).toMatch(/10 of 60 runs failed.*conditional on a valid run/);
  }

  test("in a function are counted with their parameters and left out, whether they throw, hang or give NaN", async () => {
    const problem = toy(({ mu }) => {
      while (mu < lowest);
      if (mu < low) throw new Error("Too low.");
      return mu > highest ? new Promise(() => undefined) : { x: mu > high ? Number.NaN : mu };
    });
    expectLeftOut(await gather(problem, 60, { timeout: 0.3 }), ["timeout", "error", "timeout", "invalid"]);
  });

  test("in a command are too, and a crash spoils no other run", async () => {
    const script = `
      console.log("A banner");
      require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
        for (const { parameters: { mu } } of JSON.parse(line).runs) {
          while (mu < ${lowest});
          if (mu > ${highest}) process.exit(3);
          require("fs").writeSync(1, (mu < ${low} ? '{"error":"Too low."}' : '{"observation":{"x":' + (mu > ${high} ? "NaN" : mu) + "}}") + "\\n");
        }
      });`;
    expectLeftOut(await gather(toy(command(process.execPath, "-e", script)), 60, { timeout: 1 }), [
      "timeout",
      "error",
      "crash",
      "invalid",
    ]);
  });

  test.each([
    [command("no-such-program"), /"no-such-program" cannot be started/],
    [
      command(process.execPath, "-e", 'console.error("No module named numpy"); process.exit(1)'),
      /over the 50%.*crashed: It ended with status 1\. No module named numpy/,
    ],
    [command(process.execPath, "-e", 'console.log("{}"); process.stdin.resume()'), /must answer each run with/],
    [({ mu }) => ({ y: mu }), /over the 50%.*"y" is not part of the observation/],
  ])("stop a job that cannot work, and say why: case %#", (simulator, message) =>
    expect(gather(toy(simulator), 8)).rejects.toThrow(message),
  );
});
