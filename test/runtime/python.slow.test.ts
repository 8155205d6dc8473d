import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { loadModel } from "../../runtime/node.ts";
import { installPython, PYTHON } from "../support/python.ts";
import { expectAllNear } from "../support/statistics.ts";
import { sampleOf } from "../support/stores.ts";

test("the manual's Python gives the same draws from the same noise, in Python's own onnxruntime", async () => {
  installPython("onnxruntime");
  const [, code] = /```python\n(.*?)```/s.exec(readFileSync("docs/bundles.md", "utf8"));
  const model = await loadModel("models/outbreak");
  const noise = [...createGenerator(1).normals(model.manifest.estimator.noise * 1000)];
  const ours = `${code.replace(/^noise = .*$/m, "noise = np.array(json.loads(input()), np.float32).reshape(shape)")}\nprint(json.dumps(draws.tolist()))`;
  const draws = JSON.parse(
    execFileSync(PYTHON, ["-c", `${code}\n${ours}`], { input: JSON.stringify(noise), encoding: "utf8" }),
  );
  const { samples } = await model.infer(sampleOf("outbreak"), { seed: 1 });
  for (const [j, column] of Object.values(samples).entries()) expectAllNear(draws[j], column, 1e-5);
});
