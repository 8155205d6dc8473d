/** What a user takes from the explorer: a command, a snippet and the draws. */

import { escapeFormula } from "../../files/cells.ts";
import type { Answer, InferOptions } from "../../runtime/answer/answer.ts";
import { shortenDraw } from "../../runtime/answer/restore.ts";
import { quoteForShell } from "../../runtime/text.ts";

export interface Request {
  readonly base: string;
  readonly name: string;
  readonly observation: unknown;
  readonly options: InferOptions;
  readonly hasKey: boolean;
}

export function curlCommand({ base, name, observation, options, hasKey }: Request): string {
  const key = hasKey ? ' -H "Authorization: Bearer $KEY"' : "";
  const body = quoteForShell(JSON.stringify({ observation, ...options }));
  return `curl ${quoteForShell(`${base}/v1/models/${name}/infer`)}${key} -H 'Content-Type: application/json' -d ${body}`;
}

function attribute(name: string, value: string): string {
  const text = value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("'", "&#39;");
  return text.includes('"') ? ` ${name}='${text}'` : ` ${name}="${text}"`;
}

export function embedSnippet({ base, name, observation, options, hasKey }: Request): string {
  const endpoint = `${base}/v1/models/${name}`;
  const given = Object.entries({ endpoint, ...options, observation: JSON.stringify(observation) });
  const attributes = given.flatMap(([key, value]) => (value === undefined ? [] : [attribute(key, String(value))]));
  return [
    `<script type="module"${attribute("src", `${base}/web/posterity.js`)}></script>`,
    `<posterity-posterior${attributes.join("")}></posterity-posterior>`,
    ...(hasKey ? ["<!-- Set the element's apiKey property. Anyone who can open the page can read that key. -->"] : []),
  ].join("\n");
}

export function drawsAsCsv({ samples = {}, categories = {} }: Answer): string {
  const cell = (text: string): string => `"${escapeFormula(text).replaceAll('"', '""')}"`;
  const columns = Object.entries(samples).map(([name, draws]) => [
    cell(name),
    ...Array.from(draws, (value) =>
      Object.hasOwn(categories, name) ? cell(categories[name].labels[value]) : shortenDraw(draws, value),
    ),
  ]);
  return `${columns[0].map((_, i) => columns.map((column) => column[i]).join()).join("\n")}\n`;
}
