import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { getColumn } from "../../../numerics/rows.ts";
import { problemKey } from "../../../training/problem/key.ts";
import { locate } from "../../../training/problem/load.ts";
import { simulate } from "../../../training/simulate/simulate.ts";
import { Simulator } from "../../../training/simulate/simulator.ts";
import { decodeShard, shardBounds } from "../../../training/simulate/store/shard.ts";
import { ShardStore } from "../../../training/simulate/store/store.ts";
import { scratchFolder } from "../../support/commands.ts";
import { FIT, gather, toy } from "../../support/gather.ts";
import { problemText, project } from "../../support/projects.ts";
import { expectAllNear } from "../../support/statistics.ts";

const scratch = scratchFolder();
const NOISY = "({ mu }, random) => ({ x: random.normal(mu, 1) })";

test("shards cover the runs exactly, and their bounds do not move as the runs grow", () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 50_000 }),
    fc.integer({ min: 2, max: 1e6 }),
    (count, width) => {
      const [bounds, more] = [shardBounds(count, width), shardBounds(2 * count, width)];
      expect(
        bounds.every(
          ({ start, count: size }, i) => start === more[i].start && start + size === (bounds[i + 1]?.start ?? count),
        ),
      ).toBe(true);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 30 });
});

describe("a store", () => {
  const folder = project(join(scratch, "plain"), { "problem.ts": problemText(NOISY) });

  test("of format 2 opens whole, with its recorded noise", async () => {
    const shard = await new ShardStore("test/fixtures/store-2", "toy", "0000000000000000", 1).read("fit", 0);
    const expected = await simulate(
      toy(({ mu }, random) => ({ x: random.normal(mu, 2) })),
      { ...FIT, count: 8, seed: 1 },
    );
    expect(shard).toMatchObject({ theta: expected.theta, x: expected.x, noise: expected.noise });
    expectAllNear(
      getColumn(shard.noise, 0),
      shard.x.data.map((value, i) => (value - shard.theta.data[i]) / 2),
      1e-6,
    );
  });

  test("keeps its first timing of the simulator", async () => {
    const measureSeconds = async () => {
      const simulator = new Simulator(await locate(folder), { workers: 1, store: join(scratch, "timed") }, 1);
      await simulator.gather(FIT, 4000).finally(() => simulator.close());
      return simulator.timer.secondsPerRun();
    };
    const first = await measureSeconds();
    // This simulator takes some microseconds a run.
    expect(first).toBeGreaterThan(1e-8);
    expect(first).toBeLessThan(2e-3);
    expect(await measureSeconds()).toBe(first);
  });

  test("of format 1 opens whole", async () => {
    const shard = await new ShardStore("test/fixtures/store-1", "toy", "0000000000000000", 1).read("fit", 0);
    const expected = await simulate(
      toy(({ mu }) => ({ x: 2 * mu })),
      { ...FIT, count: 8, seed: 1 },
    );
    expect(shard.theta).toEqual(expected.theta);
    const failed = [...expected.theta.data.keys()].filter((i) => expected.theta.data[i] < 0);
    expect(shard.failures).toEqual(failed.map((run) => ({ run, kind: "error", message: "Negative." })));
    expect(shard.x.data).toEqual(expected.x.data.map((value) => Math.max(0, value)));
    expect(decodeShard(new Uint8Array(5))).toBeUndefined();
  });

  test("is keyed by the problem's imports, scripts and inputs, and not by where it lies", async () => {
    const files = {
      "problem.ts": problemText('command("python3", "run.py")', 'inputs: ["data"]', 'import "./lib/a.ts";'),
      "lib/a.ts": 'export const later = () => import("./b");\n',
      "lib/b.ts": "export const b = 1;\n",
      "run.py": "import numpy, helper as h\ndef f():\n    from pack.inner import (\n  deep)\n",
      "helper.py": "",
      "pack/inner/deep.py": "from ..sibling import g\n",
      "pack/sibling.py": "",
      "data/table.csv": "1",
      "notes.txt": "",
    };
    let count = 0;
    async function keyWith(changes) {
      const { problem, file } = await locate(project(join(scratch, `key-${count++}`), { ...files, ...changes }));
      return problemKey(problem, file);
    }
    const key = await keyWith({});
    expect(await keyWith({ "notes.txt": "more", "lib/b.ts": "export const b = 1;\r\n" })).toBe(key);
    for (const name of ["lib/b.ts", "run.py", "helper.py", "pack/sibling.py", "data/table.csv"])
      expect(await keyWith({ [name]: `${files[name]} ` }), name).not.toBe(key);
  });

  test("is not trusted once a file that the key cannot see has changed", async () => {
    const [gain, store] = [join(scratch, "gain.txt"), join(scratch, "stale")];
    const reads = project(join(scratch, "reads"), {
      "problem.ts": problemText(
        `({ mu }) => ({ x: mu * Number(readFileSync(${JSON.stringify(gain)}, "utf8")) })`,
        "",
        'import { readFileSync } from "node:fs";',
      ),
    });
    writeFileSync(gain, "2");
    await gather(reads, 20, { store });
    writeFileSync(gain, "3");
    await expect(gather(reads, 20, { store })).rejects.toThrow(/no longer gives what is stored.*"inputs"/);
  });
});
