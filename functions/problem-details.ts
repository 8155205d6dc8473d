import { InputError } from "../problem/errors.ts";
import { BundleError } from "../runtime/bundle/errors.ts";
import type { ProblemDetails } from "../runtime/http/wire.ts";

export const TITLES = {
  400: "Bad Request",
  401: "Unauthorized",
  404: "Not Found",
  405: "Method Not Allowed",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  422: "Unprocessable Content",
  429: "Too Many Requests",
  500: "Internal Server Error",
  503: "Service Unavailable",
} as const;

export type Status = keyof typeof TITLES;

/** A refusal. `field` names the part of the request at fault. */
export class HttpProblem extends Error {
  readonly status: Status;
  readonly field: string | undefined;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: Status, detail: string, field?: string, headers: Record<string, string> = {}) {
    super(detail);
    this.status = status;
    this.field = field;
    this.headers = headers;
  }

  get details(): ProblemDetails {
    const { status, field, message: detail } = this;
    return { type: "about:blank", title: TITLES[status], status, detail, field };
  }

  /** As `application/problem+json` (RFC 9457). */
  toResponse(): Response {
    const headers = { "Content-Type": "application/problem+json", ...this.headers };
    return new Response(JSON.stringify(this.details), { status: this.status, headers });
  }
}

export const retryLater = (status: 429 | 503, detail: string, seconds = 1): HttpProblem =>
  new HttpProblem(status, detail, undefined, { "Retry-After": String(Math.ceil(seconds)) });

export const busy = (): HttpProblem => retryLater(503, "The server is busy. Try again shortly.");
export const stillLoading = (): HttpProblem => retryLater(503, "The model is still loading.");

/** A message may hold a path on the server, so a client is told only the file. */
export const publicDetail = (error: unknown): string =>
  error instanceof BundleError ? `Its ${error.file} is missing or cannot be used.` : "The store cannot be read.";

export function toProblem(error: unknown): HttpProblem {
  if (error instanceof HttpProblem) return error;
  if (error instanceof InputError) return new HttpProblem(422, error.message, error.field);
  return new HttpProblem(500, "The server could not answer.");
}
