import { expect, test } from "vitest";
import { posterity } from "../support/commands.ts";

test.each([
  [["infer", "nowhere", "-"], /No trained model in nowhere/],
  [["infer", "models/outbreak", "none.csv"], /none\.csv does not exist/],
  [["infer", "models/outbreak", "-", "--level", "95"], /"level"/],
  [["train", "models/outbreak", "--estimator", "magic"], /must be one of auto, mixture/],
  [["train", "models/outbreak", "--out", "models/outbreak"], /is a model folder/],
  [["train", "README.md"], /--parameters/],
  [["serve", "docs"], /no trained model/],
])("%j gives one plain message", (args, message) => {
  const { status, stdout, stderr } = posterity(args, { input: "" });
  expect([status, stdout, stderr.trim().split("\n").length]).toEqual([1, "", 1]);
  expect(stderr).toMatch(message);
});
