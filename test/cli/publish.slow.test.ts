import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { writeBundle } from "../../training/publish/write.ts";
import { posterity, scratchFolder } from "../support/commands.ts";
import { moonsVersion } from "../support/stores.ts";

const scratch = scratchFolder();
const bundles = await Promise.all(range(6).map((k) => moonsVersion(k)));
const versions = bundles.map(({ manifest }) => manifest.version);

test("the commands publish, refuse a failed bundle, and roll back step by step", async () => {
  const store = join(scratch, "commands");
  const run = (...given) => posterity(given, { cwd: scratch });
  for (const k of range(3)) {
    await writeBundle(bundles[k], join(scratch, `bundle-${k}`));
    expect(run("publish", `bundle-${k}`, store).answers()).toEqual([
      { name: "two-moons", version: versions[k], previous: versions[k - 1] ?? null, path: join(store, "two-moons") },
    ]);
  }
  await writeBundle(await moonsVersion(50, false), join(scratch, "failed"));
  expect(run("publish", "failed", store)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/not published.*Too vague/),
  });
  expect(run("publish", "bundle-0", store, "--name", "../out").stderr).toMatch(/cannot name a model/);
  expect(existsSync(join(scratch, "out"))).toBe(false);
  const back = (...flags) => run("rollback", join(store, "two-moons"), ...flags);
  expect([back().answers()[0].version, back().answers()[0].version]).toEqual([versions[1], versions[0]]);
  expect(back().stderr).toMatch(/no version before/);
  back("--to", versions[2]);
  expect(readFileSync(join(store, "two-moons/current"), "utf8").trim()).toBe(versions[2]);
});
