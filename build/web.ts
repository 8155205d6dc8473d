/** Bundles the element, its worker and the explorer, and writes the module that `#assets` stands for. */
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const TYPES: Record<string, string> = {
  js: "text/javascript",
  css: "text/css",
  html: "text/html",
  svg: "image/svg+xml",
};
const ENTRIES = {
  "posterity.js": "web/index.ts",
  "posterity-worker.js": "web/worker.ts",
  "explorer.js": "web/explorer/main.ts",
  "explorer.css": "web/explorer/style.css",
};

export async function buildWeb(): Promise<void> {
  for (const [file, entry] of Object.entries(ENTRIES))
    await build({
      entryPoints: [entry],
      outfile: `dist/browser/${file}`,
      bundle: true,
      minify: true,
      format: "esm",
      target: "es2023",
      platform: "browser",
    });
  const paths = [
    ...Object.keys(ENTRIES).map((file) => `dist/browser/${file}`),
    "web/explorer/index.html",
    "web/explorer/icon.svg",
  ];
  const assets = paths.map((path) => [
    path.split("/").at(-1),
    { type: TYPES[path.split(".").at(-1) as string], text: readFileSync(path, "utf8") },
  ]);
  writeFileSync("dist/generated/assets.js", `export default ${JSON.stringify(Object.fromEntries(assets))};\n`);
}
