/**
 * Follows a store's pointers. A new version is verified and warmed up before it replaces the old one, and one that
 * fails leaves the old one serving. Pointers are read by requests and not by a timer, which a Worker or a Lambda lacks.
 */

import type { Problem } from "../problem/problem.ts";
import { MODEL_NAME } from "../problem/schema.ts";
import { warmUp } from "../runtime/answer/warm-up.ts";
import { BundleError } from "../runtime/bundle/errors.ts";
import { MANIFEST, VERSION } from "../runtime/bundle/names.ts";
import { openFiles } from "../runtime/bundle/source.ts";
import { bundleFiles, currentVersion, readHistory } from "../runtime/bundle/versions.ts";
import type { ProblemOptions } from "../runtime/corrections/correction.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import type { ModelStatus } from "../runtime/http/wire.ts";
import { type Model, openModel } from "../runtime/model.ts";
import { attachProblem, holdProblem, lackProblem } from "../runtime/problem-source.ts";
import type { ModelStore } from "../runtime/store.ts";
import { describeError } from "../runtime/text.ts";
import { type Catalog, cannotLoad, noSuchVersion, RETRY_SECONDS } from "./catalog.ts";
import type { Log } from "./log.ts";
import type { Lease, Loaded, ModelCache } from "./model-cache.ts";
import { HttpProblem, publicDetail, retryLater, stillLoading } from "./problem-details.ts";
import { LOAD_SECONDS, within, yieldTurn } from "./waiting.ts";

export interface StoreCatalogOptions {
  readonly store: ModelStore;
  readonly problems: Readonly<Record<string, Problem>>;
  readonly engine: () => Promise<Engine>;
  readonly cache: ModelCache;
  readonly refreshSeconds: number;
  readonly log: Log;
}

interface State {
  serving?: string | undefined;
  error?: ModelStatus["error"];
  /** When the pointer is next to be read. */
  due: number;
  refreshing?: Promise<void> | undefined;
}

/** After a restart on a broken version, how many earlier ones are tried. */
const MOST_FALLBACKS = 3;
/** How long a request waits for a refresh, before the version in service answers it. */
const REFRESH_SECONDS = 2;
/** How long it waits where no version is in service: a little longer than a load may take. */
const FIRST_LOAD_SECONDS = 25;
/** Bounds the memory that requests for unknown names can take. */
const MOST_ABSENT = 1000;

async function load(options: StoreCatalogOptions, name: string, version: string): Promise<Loaded> {
  const { store, problems } = options;
  const engine = await options.engine();
  const files = await bundleFiles(store.folder(name), version);
  // Kept so that the model can be opened with its problem, whatever has become of the store by then.
  const kept: Record<string, Uint8Array> = {};
  let bytes = 0;
  async function read(file: string): Promise<Uint8Array | undefined> {
    const content = await files.read(file);
    bytes += content?.length ?? 0;
    if (content) kept[file] = content;
    return content;
  }
  const model = await openModel({ location: files.location, read }, engine, store.queries, { pause: yieldTurn });
  try {
    if (model.version !== version)
      throw new BundleError(MANIFEST, `${MANIFEST} in ${files.location} belongs to version ${model.version}.`);
    await warmUp(model);
    const source = Object.hasOwn(problems, name)
      ? holdProblem(model.manifest, problems[name])
      : await store.findProblem?.(name, model.manifest);
    const lack = lackProblem("this server does not have it.");
    const reopen = (loaded: ProblemOptions): Promise<Model> =>
      openModel(openFiles(kept), engine, store.queries, { ...loaded, pause: yieldTurn });
    const wait = <T>(opening: Promise<T>): Promise<T> => within(LOAD_SECONDS, opening, stillLoading);
    return { model: attachProblem(model, source ?? lack, reopen, wait), bytes };
  } catch (error) {
    await model.release();
    throw error;
  }
}

export function storeCatalog(options: StoreCatalogOptions): Catalog {
  const { store, cache, refreshSeconds, log } = options;
  const states = new Map<string, State>();
  const absent = new Map<string, number>();
  const retryAt = new WeakMap<object, number>();
  const leaseVersion = (name: string, version: string): Promise<Lease> =>
    cache.lease(`${name}/${version}`, () => load(options, name, version));
  const getStatus = (name: string): ModelStatus => {
    const { serving = null, error } = states.get(name) ?? {};
    return { name, serving, error };
  };

  /** A name that is not there is remembered for a time, since a store underneath may be serving it on every request. */
  function forget(name: string): void {
    states.delete(name);
    if (absent.size >= MOST_ABSENT) absent.clear();
    absent.set(name, Date.now() + 1000 * refreshSeconds);
  }

  function fail(name: string, state: State, version: string | null, error: unknown): void {
    if (state.error?.version !== version)
      log({ level: "error", event: "load failed", model: name, version, error: describeError(error) });
    state.error = { version, detail: publicDetail(error) };
    retryAt.set(state.error, Date.now() + 1000 * RETRY_SECONDS);
  }

  async function switchTo(name: string, state: State, version: string): Promise<void> {
    (await leaseVersion(name, version)).end();
    state.serving = version;
    log({ level: "info", event: "serving", model: name, version });
  }

  async function refresh(name: string, state: State): Promise<void> {
    const folder = store.folder(name);
    let version: string | null = null;
    try {
      version = (await currentVersion(folder)) ?? null;
      if (version === null && state.serving === undefined) return forget(name);
      if (version === null) throw new BundleError("current", `The pointer is gone from ${folder.location}.`);
      if (state.error?.version === version && Date.now() < (retryAt.get(state.error) ?? 0)) return;
      if (version !== state.serving) await switchTo(name, state, version);
      state.error = undefined;
    } catch (error) {
      // A store that cannot be read says nothing of whether this model exists.
      if (state.serving === undefined && version === null && !(error instanceof BundleError)) {
        states.delete(name);
        log({ level: "error", event: "store failed", error: describeError(error) });
        throw retryLater(503, publicDetail(error));
      }
      fail(name, state, version, error);
      const history = state.serving ? [] : await readHistory(folder).catch((): string[] => []);
      const earlier = history.includes(version ?? "") ? history.slice(0, history.indexOf(version ?? "")) : history;
      for (const fallback of earlier.slice(-MOST_FALLBACKS).reverse())
        if (!state.serving) await switchTo(name, state, fallback).catch(() => undefined);
    }
  }

  async function readState(name: string): Promise<State | undefined> {
    if (!MODEL_NAME.test(name) || Date.now() < (absent.get(name) ?? 0)) return undefined;
    const state = states.get(name) ?? { due: 0 };
    states.set(name, state);
    const isMine = !state.refreshing && Date.now() >= state.due;
    if (isMine) {
      state.refreshing = refresh(name, state).finally(() => {
        state.refreshing = undefined;
        state.due = Date.now() + 1000 * refreshSeconds;
      });
    }
    if (state.refreshing && !state.serving) await within(FIRST_LOAD_SECONDS, state.refreshing, stillLoading);
    else if (state.refreshing && isMine)
      await within(REFRESH_SECONDS, state.refreshing, stillLoading).catch(() => undefined);
    return states.get(name);
  }

  async function leasePinned(name: string, version: string): Promise<Lease> {
    if (!VERSION.test(version)) throw noSuchVersion(name, version);
    const folder = store.folder(name);
    const lease = await leaseVersion(name, version).catch(async (error) => {
      if (error instanceof HttpProblem) throw error;
      if (!(await (await bundleFiles(folder, version)).read(MANIFEST)) || (await folder.read(MANIFEST)))
        throw noSuchVersion(name, version);
      throw cannotLoad(`Version ${version}`, publicDetail(error));
    });
    // Training keeps a version that failed its test, but that one was never published.
    if (lease.model.manifest.test?.passed || (await readHistory(folder).catch((): string[] => [])).includes(version))
      return lease;
    lease.end();
    throw noSuchVersion(name, version);
  }

  return {
    known: () => [...states].flatMap(([name, { serving, error }]) => (serving || error ? [getStatus(name)] : [])),
    folder: (name) => (MODEL_NAME.test(name) ? store.folder(name) : undefined),
    async list() {
      const stored = await store.names().catch((error) => {
        if (states.size === 0) throw retryLater(503, publicDetail(error));
        return [];
      });
      const names = [...new Set([...stored, ...states.keys()])].filter((name) => MODEL_NAME.test(name)).sort();
      const isThere = async (name: string): Promise<boolean> =>
        states.has(name)
          ? (await readState(name)) !== undefined
          : (await currentVersion(store.folder(name)).catch(() => "")) !== undefined;
      const found = await Promise.all(names.map(isThere));
      return names.filter((_, i) => found[i]).map(getStatus);
    },
    async lease(name, version) {
      const state = await readState(name);
      if (!state) return undefined;
      if (version !== undefined && version !== state.serving) return leasePinned(name, version);
      const { serving } = state;
      if (serving === undefined) throw cannotLoad(`The model "${name}"`, state.error?.detail);
      return leaseVersion(name, serving).catch((error) => {
        // It was dropped from the cache, and has been damaged or deleted since.
        state.serving = undefined;
        fail(name, state, serving, error);
        throw cannotLoad(`The model "${name}"`, publicDetail(error));
      });
    },
  };
}
