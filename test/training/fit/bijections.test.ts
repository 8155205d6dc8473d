import * as tf from "@tensorflow/tfjs";
import { test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { affine, spline } from "../../../training/fit/estimators/bijections.ts";
import { normals, runTraced } from "../../support/graphs.ts";
import { expectAllNear } from "../../support/statistics.ts";

test.each(Object.entries({ affine, spline }))(
  "the %s coupling inverts, and reports its true slope",
  async (_, bijection) => {
    const generator = createGenerator(1);
    // Wide enough to reach past the spline's ends.
    const tensors = {
      x: normals(generator, [2, 300, 1]).mul(2.5),
      controls: normals(generator, [bijection.controls, 2, 300, 1]).mul(0.5),
    };
    const out = await runTraced(tensors, ({ x, controls }) => {
      const { y, logSlope } = bijection.forward(x, controls);
      const derivative = tf.grad((at) => bijection.forward(at, controls).y.sum())(x);
      return { back: bijection.inverse(y, controls), logSlope, logDerivative: derivative.log() };
    });
    expectAllNear(out.back.data, tensors.x.dataSync(), 1e-4);
    expectAllNear(out.logSlope.data, out.logDerivative.data, 1e-4);
  },
);
