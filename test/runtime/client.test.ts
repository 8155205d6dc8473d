import { Hono } from "hono";
import { describe, expect, test } from "vitest";
import { listen } from "../../functions/entries/listen.ts";
import { createClient } from "../../runtime/http/client.ts";

describe("the client", () => {
  async function against(script, options) {
    let calls = 0;
    const { url, close } = await listen(
      new Hono().all("*", () => script[calls++]()),
      0,
      "127.0.0.1",
    );
    const outcome = await createClient({ url, ...options })
      .models()
      .catch((error) => error);
    await close(0);
    return { outcome, calls };
  }
  const status = (code, headers) => () => new Response("<html>", { status: code, headers });
  const silent = () => new Promise(() => undefined);
  const good = () => Response.json({ models: [] });

  test("retries a time-out and a busy server", async () => {
    expect(await against([silent, status(503), status(429), good], { timeoutSeconds: 1 })).toEqual({
      outcome: [],
      calls: 4,
    });
  });

  test.each([
    [[status(422)], 422, 1],
    [[status(502), status(502)], 502, 2],
    [[status(429, { "Retry-After": "3600" })], 429, 1],
  ])("gives up where more tries cannot help: case %#", async (script, code, calls) => {
    expect(await against(script, { retries: 1 })).toMatchObject({
      outcome: { name: "RequestError", status: code },
      calls,
    });
  });
});
