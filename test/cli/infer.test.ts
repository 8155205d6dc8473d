import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { MAIN, posterity } from "../support/commands.ts";

test("a bad row is reported in its place, and a failing verdict is no error", () => {
  const args = ["infer", "models/two-moons", "-", "--draws", "0"];
  const mixed = posterity(args, { input: "id,x_1,x_2\na,0,0\nb,0,oops\nc,9,9\n" });
  expect(mixed.status).toBe(1);
  expect(mixed.answers()).toMatchObject([
    { id: "a", validity: { verdict: "pass" } },
    { row: 2, id: "b", error: expect.stringContaining("x_2") },
    { validity: { verdict: "fail" } },
  ]);
  expect(posterity(args, { input: "x_1,x_2\n9,9\n" }).status).toBe(0);
});

test("a pipe is answered line by line, before it closes", async () => {
  const child = spawn(process.execPath, [MAIN, "infer", "models/two-moons", "-", "--draws", "0"]);
  child.stdin.write("x_1,x_2\n0,0\n");
  expect(JSON.parse(await once(child.stdout, "data")).model.name).toBe("two-moons");
  child.stdin.end();
  expect((await once(child, "exit"))[0]).toBe(0);
});
