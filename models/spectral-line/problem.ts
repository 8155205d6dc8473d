import * as tf from "@tensorflow/tfjs";
import { defineProblem, logDensity, logUniform, uniform, vector } from "posterity/training";

const CHANNELS = Array.from({ length: 128 }, (_, i) => i + 1);

export default defineProblem({
  name: "spectral-line",
  description: "One Gaussian line on a flat background, from photon counts in 128 channels. A dead channel is null.",
  parameters: {
    position: uniform(16, 113),
    width: uniform(2, 8),
    amplitude: logUniform(10, 100),
    background: uniform(1, 10),
  },
  derived: { area: ({ amplitude, width }) => amplitude.mul(width).mul(Math.sqrt(2 * Math.PI)) },
  observation: { counts: vector(CHANNELS.length, { optional: true, axis: { name: "channel", values: CHANNELS } }) },
  units: { position: "channel", width: "channels", amplitude: "counts", background: "counts", area: "counts" },
  simulate: ({ position, width, amplitude, background }, random) => ({
    counts: CHANNELS.map((channel) =>
      random.poisson(background + amplitude * Math.exp(-(((channel - position) / width) ** 2) / 2)),
    ),
  }),
  logLikelihood: ({ position, width, amplitude, background }, { counts }) => {
    // Far from the line, an exponent this low changes nothing, and a lower one is slow to compute.
    const profile = tf.sub(CHANNELS, position).div(width).square().mul(-0.5).maximum(-40).exp();
    return logDensity.poisson(counts, background.add(amplitude.mul(profile)));
  },
});
