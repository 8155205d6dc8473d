import type { Files } from "../runtime/bundle/source.ts";
import type { ModelStatus } from "../runtime/http/wire.ts";
import type { Model } from "../runtime/model.ts";
import { show } from "../runtime/text.ts";
import type { Lease } from "./model-cache.ts";
import { HttpProblem, publicDetail, retryLater } from "./problem-details.ts";
import { LOAD_SECONDS, within } from "./waiting.ts";

/** The models that an app serves. */
export interface Catalog {
  /** Every model that is published. */
  list(): Promise<ModelStatus[]>;
  /** What is known of the models that have been asked for, with no reading. */
  known(): ModelStatus[];
  /** The version in service, or a pinned one. It gives nothing where there is no such model. */
  lease(name: string, version: string | undefined): Promise<Lease | undefined>;
  /** The model's folder, where it has one. */
  folder(name: string): Files | undefined;
}

export const noSuchVersion = (name: string, version: string): HttpProblem =>
  new HttpProblem(404, `The model "${name}" has no published version ${show(version)}.`, "version");

/** A broken version is tried again this often, in case it was only half copied. */
export const RETRY_SECONDS = 5;

export const cannotLoad = (subject: string, detail = ""): HttpProblem =>
  retryLater(503, `${subject} cannot be loaded. ${detail}`, RETRY_SECONDS);

/** Models that the host program has opened, or opens on first use. They are its own, and are never freed here. */
export function fixedCatalog(models: Readonly<Record<string, Model | (() => Promise<Model>)>>): Catalog {
  const entries = new Map(Object.entries(models));
  const loading = new Map<string, Promise<Model>>();
  const errors = new Map<string, ModelStatus["error"]>();
  const known = (): ModelStatus[] =>
    [...entries].map(([name, entry]) => ({
      name,
      serving: typeof entry === "function" ? null : entry.version,
      error: errors.get(name),
    }));

  async function open(name: string, load: () => Promise<Model>): Promise<Model> {
    const opening = loading.get(name) ?? load();
    loading.set(name, opening);
    try {
      const model = await within(LOAD_SECONDS, opening, () => new Error("It took too long."));
      entries.set(name, model);
      errors.delete(name);
      return model;
    } catch (error) {
      errors.set(name, { version: null, detail: publicDetail(error) });
      throw cannotLoad(`The model "${name}"`, publicDetail(error));
    } finally {
      loading.delete(name);
    }
  }

  return {
    known,
    list: async () => known(),
    folder: () => undefined,
    async lease(name, version) {
      const entry = entries.get(name);
      if (!entry) return undefined;
      const model = typeof entry === "function" ? await open(name, entry) : entry;
      if (version !== undefined && version !== model.version) throw noSuchVersion(name, version);
      return { model, end: () => undefined };
    },
  };
}

/** A model in `first` hides one of the same name in `second`. */
export function overlay(first: Catalog, second: Catalog): Catalog {
  const merge = (top: ModelStatus[], bottom: ModelStatus[]): ModelStatus[] => [
    ...top.map((each) => ({
      ...each,
      serving: each.serving ?? bottom.find(({ name }) => name === each.name)?.serving ?? null,
    })),
    ...bottom.filter(({ name }) => !top.some((each) => each.name === name)),
  ];
  return {
    list: async () => merge(await first.list(), await second.list()),
    known: () => merge(first.known(), second.known()),
    folder: (name) => (first.known().some((each) => each.name === name) ? first : second).folder(name),
    async lease(name, version) {
      try {
        return (await first.lease(name, version)) ?? (await second.lease(name, version));
      } catch (error) {
        // The hidden model goes on serving when the one published over it cannot.
        const lease = await second.lease(name, version).catch(() => undefined);
        if (lease) return lease;
        throw error;
      }
    },
  };
}
