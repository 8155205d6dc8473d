import * as tf from "@tensorflow/tfjs";
import { nodeEngine } from "../../runtime/node.ts";
import { trace } from "../../training/tensors/tracer/trace.ts";

// Silences the advice to install a faster eager backend.
tf.env().set("IS_NODE", false);
await tf.setBackend("cpu");

export const engine = await nodeEngine();

/** Traces `build` and runs it on the tensors. `shapes` gives any inputs that are traced with free axes. */
export async function runTraced(tensors, build, shapes = {}) {
  const entries = Object.entries(tensors);
  const session = await engine.open(
    trace({ ...Object.fromEntries(entries.map(([name, x]) => [name, x.shape])), ...shapes }, build),
  );
  const outputs = await session.run(
    Object.fromEntries(entries.map(([name, x]) => [name, { data: x.dataSync(), dims: x.shape }])),
  );
  await session.release();
  return outputs;
}

export const normals = (generator, shape) => tf.tensor(generator.normals(tf.util.sizeFromShape(shape)), shape);
