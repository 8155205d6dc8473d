import { expect, it } from "vitest";
import { decodeFrame, encodeFrame } from "../../../runtime/http/frame.ts";

it("carries float64 draws beside float32 ones, at any alignment", () => {
  const samples = {
    a: Float32Array.of(1),
    b: Float64Array.of(5e-47, 1e9 + 0.25),
    c: Float32Array.of(2),
    d: Float64Array.of(1e45),
  };
  expect(decodeFrame(encodeFrame({ samples }).buffer)).toEqual({ samples });
});
