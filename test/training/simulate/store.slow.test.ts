import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../../support/commands.ts";
import { gather } from "../../support/gather.ts";
import { problemText, project, shardsIn } from "../../support/projects.ts";

const scratch = scratchFolder();
const NOISY = "({ mu }, random) => ({ x: random.normal(mu, 1) })";

describe("a store", () => {
  const folder = project(join(scratch, "plain"), { "problem.ts": problemText(NOISY) });

  test("is the same from any number of workers, in one go or grown, and after damage", async () => {
    const [one, many] = ["one", "many"].map((name) => join(scratch, name));
    const whole = await gather(folder, 1501, { store: one });
    await gather(folder, 203, { store: many, workers: 2 });
    expect((await gather(folder, 1501, { store: many, workers: 3 })).made).toBe(1501 - 203);
    expect(shardsIn(many)).toEqual(shardsIn(one));
    const [path] = Object.keys(shardsIn(many)).slice(5);
    writeFileSync(join(many, "simulations", path), readFileSync(join(many, "simulations", path)).subarray(0, -9));
    expect(await gather(folder, 1501, { store: many })).toMatchObject({ made: 8, x: whole.x });
    expect((await gather(folder, 203, { store: many })).x.data).toEqual(whole.x.data.subarray(0, 203));
    expect(shardsIn(many)).toEqual(shardsIn(one));
  });
});
