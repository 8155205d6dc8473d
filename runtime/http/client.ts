/** A typed client of the HTTP API. It uses only `fetch`, and imports no engine. */

import { describeError } from "../../numerics/values.ts";
import type { Values } from "../../problem/variables.ts";
import type { Answer, InferOptions } from "../answer/answer.ts";
import { decodeFrame, FRAME_TYPE } from "./frame.ts";
import type { BatchReply, DensityReply, ModelDescription, ModelStatus, ProblemDetails } from "./wire.ts";

export type { BatchReply, BatchResult, DensityReply, ModelDescription, ModelStatus } from "./wire.ts";

export interface ClientOptions {
  /** Where the API is mounted, such as `http://127.0.0.1:8787`. */
  readonly url: string | URL;
  /** A bearer key. */
  readonly key?: string | undefined;
  /** How long each attempt may take. Default 30. */
  readonly timeoutSeconds?: number | undefined;
  /** Further attempts after a time-out, a lost connection, or status 429, 502, 503 or 504. Default 3. */
  readonly retries?: number | undefined;
}

export interface CallOptions {
  /** Pins a version. Default: the one in service. */
  readonly version?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface Client {
  models(options?: Pick<CallOptions, "signal">): Promise<ModelStatus[]>;
  describe(model: string, options?: CallOptions): Promise<ModelDescription>;
  infer(model: string, observation: Values, options?: InferOptions & CallOptions): Promise<Answer>;
  /** A bad row gets an `error` of its own, and does not throw. */
  batch(model: string, observations: readonly Values[], options?: InferOptions & CallOptions): Promise<BatchReply>;
  density(
    model: string,
    parameters: readonly Values[],
    observation: Values,
    options?: Pick<InferOptions, "level"> & CallOptions,
  ): Promise<DensityReply>;
}

/** `status` is 0 where no reply came. */
export class RequestError extends Error {
  override readonly name = "RequestError";
  readonly status: number;
  readonly field: string | undefined;

  constructor(status: number, message: string, field?: string, options?: ErrorOptions) {
    super(message, options);
    this.status = status;
    this.field = field;
  }
}

/** Statuses of faults that may pass, and so are retried. */
const TRANSIENT = [0, 429, 502, 503, 504];
/** A server that asks for a longer wait than this gets no retry. */
const LONGEST_WAIT = 60;
/** Seconds before a retry, which double from `first` up to `most`. */
const BACKOFF = { first: 0.2, most: 5 };

type Attempt = { reply: unknown } | { error: RequestError; wait?: number };

/** JSON has no typed arrays, and would turn an infinity into the `null` of a gap. */
function toJsonValue(key: string, value: unknown): unknown {
  if (value === Infinity || value === -Infinity)
    throw new RequestError(422, `"${key}" must be a finite number, but got ${value}.`, key);
  return ArrayBuffer.isView(value) ? Array.from(value as Float32Array) : value;
}

function pause(seconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, 1000 * seconds);
    signal?.addEventListener("abort", finish);
  });
}

export function createClient({ url, key, timeoutSeconds = 30, retries = 3 }: ClientOptions): Client {
  const base = new URL(url, globalThis.location?.href).href.replace(/\/+$/, "");
  if (!(timeoutSeconds > 0 && Number.isInteger(retries) && retries >= 0))
    throw new RangeError("timeoutSeconds must be above 0, and retries a whole number, 0 or more.");
  const headers = new Headers({
    Accept: `${FRAME_TYPE}, application/json;q=0.9`,
    ...(key && { Authorization: `Bearer ${key}` }),
  });
  const posting = new Headers([...headers, ["Content-Type", "application/json"]]);

  async function attempt(address: string, body?: string, signal?: AbortSignal): Promise<Attempt> {
    const timeout = AbortSignal.timeout(Math.ceil(1000 * timeoutSeconds));
    try {
      const init = body === undefined ? { headers } : { method: "POST", headers: posting, body };
      const response = await fetch(address, { ...init, signal: signal ? AbortSignal.any([signal, timeout]) : timeout });
      const isFrame = response.headers.get("Content-Type") === FRAME_TYPE;
      if (response.ok) return { reply: isFrame ? decodeFrame(await response.arrayBuffer()) : await response.json() };
      const problem: Partial<ProblemDetails> | null = await response.json().catch(() => null);
      const detail = problem?.detail ?? `The server replied with HTTP ${response.status}.`;
      const error = new RequestError(response.status, detail, problem?.field);
      return { error, wait: Number(response.headers.get("Retry-After")) || 0 };
    } catch (cause) {
      signal?.throwIfAborted();
      const why = timeout.aborted ? `it took over ${timeoutSeconds} s` : describeError((cause as Error).cause ?? cause);
      return { error: new RequestError(0, `No answer from ${base}: ${why}`, undefined, { cause }) };
    }
  }

  /** Every route may be repeated safely, since none changes anything. */
  async function call<Reply>(path: string, { version, signal }: CallOptions, content?: object): Promise<Reply> {
    const address = `${base}/v1/models${path}${version === undefined ? "" : `?version=${encodeURIComponent(version)}`}`;
    const body = content && JSON.stringify(content, toJsonValue);
    for (let tried = 0; ; tried++) {
      const result = await attempt(address, body, signal);
      if ("reply" in result) return result.reply as Reply;
      const { error, wait = 0 } = result;
      if (tried >= retries || !TRANSIENT.includes(error.status) || wait > LONGEST_WAIT) throw error;
      // At random, so that many clients do not all return at once.
      await pause(wait + Math.min(BACKOFF.most, BACKOFF.first * 2 ** tried) * (0.5 + Math.random() / 2), signal);
    }
  }

  function post<Reply>(model: string, route: string, content: object, options: CallOptions = {}): Promise<Reply> {
    const { version, signal, ...rest } = options;
    return call(`/${encodeURIComponent(model)}/${route}`, { version, signal }, { ...content, ...rest });
  }
  return {
    models: async (options = {}) => (await call<{ models: ModelStatus[] }>("", options)).models,
    describe: (model, options = {}) => call(`/${encodeURIComponent(model)}`, options),
    infer: (model, observation, options) => post(model, "infer", { observation }, options),
    batch: (model, observations, options) => post(model, "batch", { observations }, options),
    density: (model, parameters, observation, options) => post(model, "density", { parameters, observation }, options),
  };
}
