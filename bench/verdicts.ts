/** Is a verdict worth acting on? Name the parts to run, or none for all. */
import { parseArgs } from "node:util";
import { loadModel } from "../runtime/node.ts";
import { bentPosteriors } from "./verdicts/bent.ts";
import { brokenSimulator } from "./verdicts/broken.ts";
import { costs, goodModels } from "./verdicts/good.ts";
import { outliers } from "./verdicts/outliers.ts";
import { openSubject } from "./verdicts/subject.ts";
import { penalised, undertrained } from "./verdicts/undertrained.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { python: { type: "string", default: "python3" }, work: { type: "string", default: ".bench/verdicts" } },
});
const SHIPPED = ["two-moons", "outbreak", "spectral-line", "reaction-times"];

const PARTS: Record<string, () => Promise<void>> = {
  good: () => goodModels(SHIPPED),
  bent: () => bentPosteriors(SHIPPED.slice(0, 3)),
  async broken() {
    for (const name of ["outbreak", "spectral-line"]) {
      const [{ problem }, model] = [await openSubject(name), await loadModel(`models/${name}`)];
      await brokenSimulator({
        ...values,
        name,
        problem,
        ask: async (observation) => (await model.infer(observation, { draws: 0 })).validity,
      });
    }
  },
  undertrained: () => undertrained(SHIPPED.slice(0, 2)),
  penalty: () => penalised(SHIPPED.slice(0, 2)),
  outliers,
  cost: () => costs(SHIPPED),
};

for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, part))
    throw new Error(`There is no part "${part}". The parts: ${Object.keys(PARTS).join(", ")}.`);
  await PARTS[part]();
}
