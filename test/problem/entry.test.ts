import { spawnSync } from "node:child_process";
import { build } from "esbuild";
import { expect, test } from "vitest";
import * as light from "../../problem/index.ts";
import * as training from "../../training/index.ts";

test("posterity/training still has all of posterity/problem", () => {
  expect(Object.keys(light)).toEqual(
    expect.arrayContaining(["defineProblem", "uniform", "set", "solveOde", "logDensity"]),
  );
  for (const [name, value] of Object.entries(light)) expect(training[name], name).toBe(value);
});

test("posterity/problem bundles for a Worker, with no library but d3-random", async () => {
  const { metafile } = await build({
    entryPoints: ["problem/index.ts"],
    bundle: true,
    write: false,
    metafile: true,
    platform: "browser",
    format: "esm",
  });
  const [{ inputs }] = Object.values(metafile.outputs);
  const libraries = Object.keys(inputs).flatMap((path) => /node_modules\/([^/]+)/.exec(path)?.[1] ?? []);
  expect(new Set(libraries)).toEqual(new Set(["d3-random"]));
});

test("without training loaded, a prior draws, and a density says what to import", () => {
  const script = `import { createRandom, logDensity, uniform } from "posterity/problem";
    console.log(uniform(2, 3).sample(createRandom(1)));
    logDensity.normal(0, 0, 1);`;
  const { stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" });
  expect(Number(stdout)).toBe(light.createRandom(1).uniform(2, 3));
  expect(stderr).toContain('Import "posterity/training"');
});
