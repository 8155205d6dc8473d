import * as tf from "@tensorflow/tfjs";

/** The exact denoiser of two tokens with mean m, variance v and covariance c. */
export const exact = (m, v, c) => (x, _, angle) => {
  const [cos, sin] = [Math.cos, Math.sin].map((f) => f(angle.dataSync()[0]));
  const [sum, difference] = [v + c, v - c].map((own) => (sin * cos * (1 - own)) / (cos * cos * own + sin * sin) / 2);
  return tf
    .matMul(
      [
        [sum + difference, sum - difference],
        [sum - difference, sum + difference],
      ],
      x.sub(cos * m),
    )
    .sub(sin * m);
};
