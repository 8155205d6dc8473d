/** Where an element's answers come from: a bundle that runs in the page, or an endpoint. */

import type { Values } from "../../problem/variables.ts";
import type { Answer, InferOptions } from "../../runtime/answer/answer.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { createClient } from "../../runtime/http/client.ts";
import { ask } from "./runner.ts";

export interface Source {
  manifest(): Promise<Manifest>;
  infer(observation: Values, options: InferOptions): Promise<Answer>;
  close(): void;
}

let handles = 0;

export function bundleSource(url: string): Source {
  const handle = ++handles;
  const opening = ask<Manifest>({ handle, open: new URL(url, document.baseURI).href });
  return {
    manifest: () => opening,
    infer: (observation, options) => ask({ handle, observation, options }),
    close: () => void ask({ handle, close: true }).catch(() => undefined),
  };
}

export function endpointSource(address: string, key: string | undefined): Source {
  const url = new URL(address, document.baseURI);
  const [, base, name] = /^(.*)\/v1\/models\/([^/]+)(?:\/infer)?\/?$/.exec(url.pathname) ?? [];
  if (name === undefined) throw new Error("An endpoint's address ends in /v1/models/<name>.");
  const client = createClient({ url: url.origin + base, key, retries: 1 });
  const version = url.searchParams.get("version") ?? undefined;
  const abort = new AbortController();
  const { signal } = abort;
  let described: Manifest | undefined;
  return {
    async manifest() {
      described ??= await client.describe(name, { version, signal });
      return described;
    },
    async infer(observation, options) {
      const answer = await client.infer(name, observation, { ...options, version, signal });
      // A new version may have other parameters or units.
      if (answer.model.version !== described?.version)
        described = await client.describe(name, { version: answer.model.version, signal });
      return answer;
    },
    close: () => abort.abort(),
  };
}
