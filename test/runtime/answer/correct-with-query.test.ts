import { expect, it } from "vitest";
import { resolveOptions } from "../../../runtime/answer/options.ts";

it("refuses a correction beside a query, which would ignore it", () => {
  expect(() => resolveOptions({ correct: "importance", query: {} })).toThrow(/"correct" cannot be given with "query"/);
  expect(resolveOptions({ correct: "importance", query: undefined }).correct).toBe("importance");
});
