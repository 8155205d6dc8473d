import { appendFileSync, cpSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { warnOfChangedProblem } from "../../cli/changed-problem.ts";
import { openForServer } from "../../cli/problem-file.ts";
import { command, defineProblem, normal, scalar } from "../../problem/index.ts";
import { planJob } from "../../training/train.ts";

const root = mkdtempSync(join(tmpdir(), "changed-"));
afterAll(() => rmSync(root, { recursive: true }));

async function listWarnings(folder: string, manifest?: object): Promise<string> {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
  await warnOfChangedProblem(folder, manifest as never);
  const text = warn.mock.calls.join("\n");
  warn.mockRestore();
  return text;
}

test.each(readdirSync("models"))("the shipped %s is quiet until its problem is edited", async (name) => {
  const folder = join(root, name);
  cpSync(join("models", name), folder, { recursive: true });
  expect(await listWarnings(folder)).toBe("");
  appendFileSync(join(folder, "problem.ts"), "this is not TypeScript {");
  expect(await listWarnings(folder)).toMatch(/has changed since .* was trained.*posterity train /);
});

test.each(["problem.ts", "simulate.py", "helper.py", "data.csv"])("a change to %s is seen", async (changed) => {
  const folder = mkdtempSync(join(root, "program-"));
  const files = { "problem.ts": "", "simulate.py": "import helper", "helper.py": "", "data.csv": "1" };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const problem = defineProblem({
    name: "toy",
    parameters: { mu: normal(0, 1) },
    observation: { x: scalar() },
    simulate: command("python3", join(folder, "simulate.py"), "--licence=private"),
    inputs: ["data.csv"],
  });
  const { record } = planJob({ problem, file: join(folder, "problem.ts") }, {});
  expect(record).not.toMatch(/private|program-/);
  const manifest = { name: "toy", provenance: { problem: record } };
  expect(await listWarnings(folder, manifest)).toBe("");
  appendFileSync(join(folder, changed), "\n2");
  expect(await listWarnings(folder, manifest)).toMatch(/has changed/);
  rmSync(join(folder, "data.csv"));
  expect(await listWarnings(folder, manifest)).toMatch(/may have changed.*data\.csv/);
});

test("a problem that an old bundle cannot vouch for is not used in silence, and one in a bundle is not used at all", async () => {
  const folder = mkdtempSync(join(root, "old-"));
  writeFileSync(join(folder, "problem.ts"), "export default { parameters: {}, simulate() {} };");
  const [manifest, report] = [{ name: "old", provenance: {} }, vi.fn()];
  await (await openForServer(folder, manifest, report)).load();
  expect(report).toHaveBeenCalledWith(expect.stringContaining("too little of its problem"));
  writeFileSync(join(folder, "manifest.json"), "{}");
  expect(await openForServer(folder, manifest, report)).toBeUndefined();
});
