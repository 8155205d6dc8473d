/** An error as `application/problem+json` (RFC 9457). `field` names the part of the request at fault. */
export class HttpProblem extends Error {
  readonly status: keyof typeof TITLES;
  readonly field: string | undefined;

  constructor(status: keyof typeof TITLES, detail: string, field?: string) {
    super(detail);
    this.status = status;
    this.field = field;
  }

  toResponse(headers: Record<string, string> = {}): Response {
    const { status, field, message: detail } = this;
    const body = JSON.stringify({ type: "about:blank", title: TITLES[status], status, detail, field });
    return new Response(body, { status, headers: { "Content-Type": "application/problem+json", ...headers } });
  }
}

const TITLES = {
  400: "Bad Request",
  404: "Not Found",
  405: "Method Not Allowed",
  413: "Content Too Large",
  422: "Unprocessable Content",
  500: "Internal Server Error",
} as const;
