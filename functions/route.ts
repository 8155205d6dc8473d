import type * as v from "valibot";
import type { Answer } from "../runtime/answer/answer.ts";
import type { ModelLimits } from "../runtime/http/wire.ts";
import type { Model } from "../runtime/model.ts";
import type { Catalog } from "./catalog.ts";
import type { HttpProblem } from "./problem-details.ts";
import type { ObjectSchema } from "./request-schemas.ts";

/** What a route may use of its app. */
export interface Service {
  readonly catalog: Catalog;
  isReady(): Promise<boolean>;
  metricsText(): string;
  readonly routes: readonly Route[];
  readonly hasKeys: boolean;
}

/** One request, which has passed the app's guards. */
export interface Call {
  readonly service: Service;
  readonly request: Request;
  readonly params: Readonly<Record<string, string | undefined>>;
  /** Empty for a GET. */
  readonly body: Uint8Array;
  /** Opens a model for the rest of the request, so that all of the reply comes from one version. */
  open(name: string, version: string | undefined): Promise<{ model: Model; limits: ModelLimits }>;
  /** Counts an answer in the metrics. */
  record(answer: Answer): void;
}

export interface Route {
  readonly method: "GET" | "POST";
  readonly path: string;
  /** It needs no key, and counts towards no rate limit. */
  readonly isPublic?: boolean;
  /** It waits its turn, as every POST does, because it may load a model. */
  readonly isQueued?: boolean;
  /** A route without this is not in the OpenAPI document. */
  readonly contract?: {
    readonly id: string;
    readonly summary: string;
    readonly query?: ObjectSchema;
    readonly body?: ObjectSchema;
    /** It takes CSV too, and can reply in binary. */
    readonly hasDraws?: boolean;
    /** A schema of JSON, or else a media type. */
    readonly reply: v.GenericSchema | string;
  };
  handle(call: Call): Promise<Response>;
  /** Default: `application/problem+json`. */
  refuse?(problem: HttpProblem): Response;
}
