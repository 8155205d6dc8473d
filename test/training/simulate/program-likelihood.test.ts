import { expect, test } from "vitest";
import { Program } from "../../../training/simulate/program.ts";
import { openProgramLikelihood } from "../../../training/simulate/program-likelihood.ts";

/** It writes whatever line the first point holds. */
const ECHO = `require("readline").createInterface({ input: process.stdin }).on("line", (line) =>
  console.log(JSON.parse(line).likelihood.points[0].line))`;

test("a program's likelihood is taken only if it is a number or minus infinity at each point", async () => {
  const { logLikelihood, close } = openProgramLikelihood(
    {},
    [{ name: "x" }],
    new Program([process.execPath, "-e", ECHO], "."),
  );
  const ask = (rest) => logLikelihood([{ line: `{"logLikelihood": ${rest}}` }, {}], { x: 1 });
  expect(await ask("[-1, -Infinity]")).toEqual([-1, -Infinity]);
  await expect(ask("[-1, NaN]")).rejects.toThrow("but is NaN at {}");
  await expect(ask("[-1]")).rejects.toThrow("must list 2 numbers");
  await expect(ask('null, "error": "No grid."')).rejects.toThrow("failed: No grid.");
  await expect(ask("null")).rejects.toThrow("gives no likelihood");
  close();
  await expect(ask("[0, 0]")).rejects.toThrow("stopped");
});
