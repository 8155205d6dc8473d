import { expect, test } from "vitest";
import { posterity } from "../support/commands.ts";

const HEAD = "id,y_1,y_2,y_3,y_4\n";
const input = `${HEAD}a,0.7,0.45,0.3,0.2\n\u001b[2Jb,0.6,0.4,0.25,0.15\n`;
const args = ["pool", "test/fixtures/format-2", "-", "--seed", "1"];

test("a pipe gets JSON that keeps each row's id", () => {
  const [{ samples, individuals }] = posterity([...args, "--population", "rate", "--draws", "3"], { input }).answers();
  expect(samples["rate.tau"]).toEqual([expect.any(Number), expect.any(Number), expect.any(Number)]);
  expect(individuals.map(({ labels }) => labels.id)).toEqual(["a", "\u001b[2Jb"]);
});

test("a table shows an id as text", () => {
  const { stdout } = posterity([...args, "--population", "rate", "--format", "table"], { input });
  expect(stdout).toContain(String.raw`\x1b[2Jb`);
  expect(stdout).not.toContain("\u001b");
});

test("one bad row ends the command, and is named", () => {
  const { status, stdout, stderr } = posterity([...args, "--shared", "rate"], { input: `${input}c,1,oops,1,1\n` });
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/row 3.*y_2/);
});
