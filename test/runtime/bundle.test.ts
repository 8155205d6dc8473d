import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Hono } from "hono";
import { expect, test } from "vitest";
import { listen } from "../../functions/entries/listen.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { BundleError } from "../../runtime/bundle/errors.ts";
import { folderFiles, loadModel } from "../../runtime/node.ts";
import { scratchFolder } from "../support/commands.ts";
import { expectAllNear, expectNear } from "../support/statistics.ts";

const FIXTURE = "test/fixtures/format-1";
const bundle = await readBundle(folderFiles(FIXTURE));
const scratch = scratchFolder();
const manifestText = new TextDecoder().decode(bundle.files["manifest.json"]);
const withManifest = (text) => ({ ...bundle.files, "manifest.json": new TextEncoder().encode(text) });

test("a bundle of format 2 opens whole, and gives its recorded answer", async () => {
  const folder = "test/fixtures/format-2";
  const { observation, options, answer } = JSON.parse(readFileSync(`${folder}.json`, "utf8"));
  const now = await (await loadModel(folder)).infer(observation, options);
  expect([now.model, now.validity.verdict]).toEqual([answer.model, answer.validity.verdict]);
  for (const part of ["samples", "summary", "intervals"])
    expectAllNear(Object.values(now[part].rate), Object.values(answer[part].rate), 1e-4, part);
  const { "emulator.onnx": _, ...others } = (await readBundle(folderFiles(folder))).files;
  await expect(loadModel(others)).rejects.toThrow(/emulator\.onnx is missing/);
});

test("a bundle of format 1 opens and gives its recorded answer", async () => {
  const { observation, options, answer, logProb } = JSON.parse(readFileSync(`${FIXTURE}.json`, "utf8"));
  const model = await loadModel(FIXTURE);
  const now = await model.infer(observation, options);
  expect(now.model).toEqual(answer.model);
  expectAllNear(
    Object.values(now.categories.kind.probabilities),
    Object.values(answer.categories.kind.probabilities),
    0.005,
  );
  for (const name of Object.keys(answer.summary)) {
    for (const part of ["samples", "summary", "intervals"])
      expectAllNear(Object.values(now[part][name]), Object.values(answer[part][name]), 1e-4, part);
  }
  for (const check of ["typicality", "local"])
    expectNear(now.validity.checks[check].pValue, answer.validity.checks[check].pValue, 0.02);
  expectNear(await model.logProb(logProb.parameters, observation), logProb.value, 1e-3);
});

test.each(Object.keys(bundle.files))("a damaged or missing %s is named", async (file) => {
  const { [file]: bytes, ...others } = bundle.files;
  const flipped = Uint8Array.from(bytes, (byte, i) => (i === bytes.length - 30 ? byte ^ 1 : byte));
  for (const files of [others, { ...others, [file]: flipped }, { ...others, [file]: bytes.subarray(0, 20) }]) {
    const error = await loadModel(files).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(BundleError);
    expect(error.message).toContain(file);
  }
});

test("a newer format asks for an upgrade, and an edited manifest is refused", async () => {
  await expect(loadModel(withManifest('{ "format": 99 }'))).rejects.toThrow(/manifest\.json.*format 99.*Upgrade/);
  await expect(loadModel(withManifest(manifestText.replace('"low": 0', '"low": 1')))).rejects.toThrow(
    /edited or damaged/,
  );
  await expect(loadModel(withManifest("null"))).rejects.toThrow(/manifest\.json.*corrupt/);
});

test("a manifest survives a change of line ends", async () => {
  expect((await loadModel(withManifest(manifestText.replaceAll("\n", "\r\n")))).version).toBe(bundle.manifest.version);
});

test("a model loads from a file URL and over HTTP", async () => {
  const app = new Hono().get("/m/:file", (c) =>
    bundle.files[c.req.param("file")] ? c.body(bundle.files[c.req.param("file")]) : c.notFound(),
  );
  const { close, url } = await listen(app, 0, "127.0.0.1");
  try {
    for (const source of [pathToFileURL(FIXTURE), `${url}/m`, new URL(`${url}/m/`)])
      expect((await loadModel(source)).version).toBe(bundle.manifest.version);
    await expect(loadModel(`${url}/other`)).rejects.toThrow(/No trained model/);
  } finally {
    await close(0);
  }
});

test("a pointer cannot lead out of its folder", async () => {
  writeFileSync(join(scratch, "current"), "../../elsewhere");
  await expect(loadModel(scratch)).rejects.toThrow(/current .* holds no version/);
});
