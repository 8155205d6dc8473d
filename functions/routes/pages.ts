/** The explorer, the element's scripts, and the bundles that they run in the page. */

import assets from "#assets";
import { MANIFEST } from "../../runtime/bundle/names.ts";
import { bundleFiles } from "../../runtime/bundle/versions.ts";
import { show } from "../../runtime/text.ts";
import { HttpProblem } from "../problem-details.ts";
import type { Route } from "../route.ts";

const POLICY =
  "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'";
const SAFETY = { "Content-Security-Policy": POLICY, "X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache" };

const missing = (file: string): HttpProblem => new HttpProblem(404, `There is no file ${show(file)}.`, "file");

export const PAGE_ROUTES: Route[] = [
  {
    method: "GET",
    path: "/",
    isPublic: true,
    async handle({ request }) {
      // The path that the app is mounted at, escaped for use in an HTML attribute.
      const base = new URL(request.url).pathname
        .replace(/\/+/g, "/")
        .replace(/\/$/, "")
        .replace(/[^\w/.~%-]/g, (odd) => `&#${odd.charCodeAt(0)};`);
      const page = assets["index.html"].text.replaceAll("%BASE%", () => base);
      return new Response(page, { headers: { "Content-Type": "text/html; charset=utf-8", ...SAFETY } });
    },
  },
  {
    method: "GET",
    path: "/web/:file",
    isPublic: true,
    async handle({ params: { file = "" } }) {
      if (!Object.hasOwn(assets, file) || file === "index.html") throw missing(file);
      const { type, text } = assets[file];
      // These hold nothing of any model, so every site may load them.
      const headers = { "Content-Type": `${type}; charset=utf-8`, "Access-Control-Allow-Origin": "*", ...SAFETY };
      return new Response(text, { headers });
    },
  },
  {
    method: "GET",
    path: "/v1/models/:name/files/:version/:file",
    isQueued: true,
    async handle({ service, params: { name = "", version = "", file = "" }, open }) {
      const { manifest } = (await open(name, version)).model;
      const folder = service.catalog.folder(name);
      const isListed = file === MANIFEST || Object.hasOwn(manifest.files, file);
      const bytes = folder && isListed ? await (await bundleFiles(folder, version)).read(file) : undefined;
      if (!bytes) throw missing(file);
      const headers = {
        "Content-Type": "application/octet-stream",
        "Cache-Control": "private, max-age=31536000, immutable",
      };
      return new Response(bytes as Uint8Array<ArrayBuffer>, { headers });
    },
  },
];
