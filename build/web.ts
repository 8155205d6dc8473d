/** Bundles the element, its worker and the explorer, and writes the module that `#assets` stands for. */
import { readFileSync, writeFileSync } from "node:fs";
import { basename, extname } from "node:path";
import { build, type Plugin, transformSync } from "esbuild";

const TYPES: Record<string, string> = {
  ".js": "text/javascript",
  ".css": "text/css",
  ".html": "text/html",
  ".svg": "image/svg+xml",
};
/** A Worker's size is counted after gzip, which finds repeats within 32 KB, so files that share code are neighbours. */
const ENTRIES = {
  "explorer.css": "web/explorer/style.css",
  "posterity.js": "web/index.ts",
  "explorer.js": "web/explorer/main.ts",
  "posterity-worker.js": "web/worker.ts",
};

/** Removes what esbuild's own minifier must keep. */
const shrink: Plugin = {
  name: "shrink",
  setup({ onLoad }) {
    // d3-array is one file, with top-level calls that build functions we never use. It declares no side effects.
    onLoad({ filter: /d3-array\.mjs$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/^(?:const|var) \w+ = (?=\w+\()/gm, "$&/* @__PURE__ */ "),
    }));
    // The element's style sheet is a template literal.
    const minify = (_: string, css: string): string =>
      JSON.stringify(transformSync(css, { loader: "css", minify: true }).code);
    onLoad({ filter: /element[\\/]style\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/(?<=STYLE = )`([^`]*)`/, minify),
    }));
  },
};

export async function buildWeb(): Promise<void> {
  const options = { bundle: true, minify: true, format: "esm", target: "es2023", platform: "browser" } as const;
  const paths = ["web/explorer/index.html", "web/explorer/icon.svg"];
  for (const [file, entry] of Object.entries(ENTRIES)) {
    await build({ ...options, entryPoints: [entry], outfile: `dist/browser/${file}`, plugins: [shrink] });
    paths.push(`dist/browser/${file}`);
  }
  const assets = paths.map((path) => {
    const text = readFileSync(path, "utf8");
    const unindented = path.endsWith(".html") ? text.replace(/^ +/gm, "") : text;
    return [basename(path), { type: TYPES[extname(path)], text: unindented }];
  });
  writeFileSync("dist/generated/assets.js", `export default ${JSON.stringify(Object.fromEntries(assets))};\n`);
}
