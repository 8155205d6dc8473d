/** TensorFlow.js, once training has loaded it. Densities only run on its tensors, so a Worker need not carry it. */
import type * as TensorFlow from "@tensorflow/tfjs";

export let tf = new Proxy({} as typeof TensorFlow, {
  get() {
    throw new Error('A log density takes tensors. Import "posterity/training" before you call one.');
  },
});

export function provideTensorFlow(library: typeof TensorFlow): void {
  tf = library;
}
