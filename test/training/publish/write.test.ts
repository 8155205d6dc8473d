import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readBundle } from "../../../runtime/bundle/bundle.ts";
import { folderFiles } from "../../../runtime/node.ts";
import { writeBundle } from "../../../training/publish/write.ts";
import { scratchFolder } from "../../support/commands.ts";

const FIXTURE = "test/fixtures/format-1";
const bundle = await readBundle(folderFiles(FIXTURE));
const scratch = scratchFolder();

test("writing a bundle destroys nothing else", async () => {
  const folder = join(scratch, "out");
  mkdirSync(folder);
  writeFileSync(join(folder, "notes.txt"), "mine");
  await writeBundle(bundle, folder);
  await writeBundle(bundle, folder);
  expect(existsSync(join(folder, "notes.txt"))).toBe(true);
  writeFileSync(join(folder, "manifest.json"), '{ "name": "a web app" }');
  await expect(writeBundle(bundle, folder)).rejects.toThrow(/not part of a bundle/);
});
