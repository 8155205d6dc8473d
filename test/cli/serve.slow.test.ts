import { expect, test } from "vitest";
import { MAIN, post, posterity, startServer } from "../support/commands.ts";

test("serve prints requests that work", async () => {
  const { output, url, stop } = await startServer(
    process.execPath,
    [MAIN, "serve", "models", "--port", "0"],
    /two-moons\/infer.*\n/,
  );
  try {
    const requests = [...output.matchAll(/curl (\S+) .* -d '(.*)'/g)];
    expect(requests).toHaveLength(5);
    for (const [, address, body] of requests)
      expect((await (await post(address, JSON.parse(body))).json()).validity.verdict).toBe("pass");
    expect(posterity(["serve", "models", "--port", new URL(url).port]).stderr).toMatch(/is in use/);
  } finally {
    stop();
  }
});

test.each([
  [[], { POSTERITY_KEYS: " " }, /holds no key/],
  [["--cors", "lab.example/"], {}, /is not an origin/],
  [["--limit", "speed=3"], {}, /"speed" is not a limit/],
  [["--rate-limit", "fast"], {}, /600\/min/],
])("a bad setting stops the server from starting: case %#", (flags, env, message) => {
  expect(
    posterity(["serve", "models/two-moons", "--port", "0", ...flags], {
      env: { ...process.env, ...env },
      timeout: 20_000,
    }),
  ).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
});
