import { readFileSync } from "node:fs";
import { createLinter } from "actionlint";
import { expect, test } from "vitest";
import { formatSummary } from "../../cli/retrain-summary.ts";

test("a summary keeps a message as text", () => {
  expect(formatSummary([{ path: "a|b", outcome: "error", reasons: ["<img src=x>\n# [x](y)"] }])).toContain(
    String.raw`- a\|b: \<img src=x\> \# \[x\](y)`,
  );
});

test("the workflow passes actionlint, which would catch a mistake in it", async () => {
  const workflow = readFileSync("templates/retrain.yml", "utf8");
  // This build of actionlint is older than the vars context.
  const faultsOf = async (text) =>
    (await createLinter())(text, "retrain.yml")
      .map(({ message }) => message)
      .filter((message) => !/undefined variable "vars"/.test(message));
  expect(await faultsOf(workflow)).toEqual([]);
  expect(await faultsOf(workflow.replace("steps.retrain.", "steps.retrian."))).toHaveLength(1);
});
