/** A TensorFlow.js backend that records each kernel as ONNX nodes in place of computing it. */

import * as tf from "@tensorflow/tfjs";
import { describeError } from "../../../numerics/values.ts";
import { provideTensorFlow } from "../../../problem/likelihood/tensorflow.ts";
import { Shapes } from "./axes.ts";
import type { Input } from "./graph.ts";
import { ANGLES, elementwiseKernels } from "./kernels/elementwise.ts";
import { as, type DType, type Kernel, type Traced, TraceError } from "./kernels/kernel.ts";
import { layoutKernels } from "./kernels/layout.ts";
import { reductionKernels } from "./kernels/reductions.ts";
import { encodeGraph } from "./onnx.ts";

export const KERNELS: Record<string, Kernel> = { ...elementwiseKernels, ...layoutKernels, ...reductionKernels };

provideTensorFlow(tf);

const BACKEND = "posterity-tracer";

class Tracer extends tf.KernelBackend {
  private readonly contents = new WeakMap<object, Traced>();
  shapes = new Shapes([]);
  mostOutputs = Infinity;

  store(traced: Traced): tf.TensorInfo {
    const dataId = {};
    this.contents.set(dataId, traced);
    return { dataId, shape: [...traced.shape], dtype: traced.dtype };
  }

  /** A tensor that was made outside the trace, on another backend, enters as a constant. */
  findContent({ dataId, shape, dtype }: tf.TensorInfo): Traced {
    return this.contents.get(dataId) ?? this.constant(tf.engine().readSync(dataId), shape, dtype);
  }

  private constant(data: tf.backend_util.BackendValues, shape: number[], dtype: tf.DataType): Traced {
    if (dtype === "string" || dtype === "complex64") throw new TraceError(`A ${dtype} tensor cannot be traced.`);
    if (shape.some((size) => this.shapes.isFree(size))) {
      throw new TraceError(
        "A constant cannot span the draws or observations, whose number varies. Use onesLike or a scalar.",
      );
    }
    const value = { kind: "constant", type: dtype, shape, data: data as ArrayLike<number> } as const;
    return { value, shape, dtype: dtype as DType };
  }

  override write(data: tf.backend_util.BackendValues, shape: number[], dtype: tf.DataType): object {
    return this.store(this.constant(data, shape, dtype)).dataId;
  }

  override readSync(): never {
    throw new TraceError("A tensor has no values while it is traced, so dataSync and arraySync cannot be used.");
  }

  override async read(): Promise<never> {
    return this.readSync();
  }

  // Contents are held weakly, so there is nothing to count or to free.
  override incRef(): void {}
  override dispose(): void {}
  override disposeData(): boolean {
    return true;
  }
  override refCount(): number {
    return 1;
  }
  override numDataIds(): number {
    return 0;
  }
  override floatPrecision(): 32 {
    return 32;
  }
  override memory(): { unreliable: boolean } {
    return { unreliable: true };
  }
}

function register(): Tracer {
  const tracer = new Tracer();
  // The lowest priority, so that a host program's own TensorFlow.js code never lands here.
  tf.registerBackend(BACKEND, () => tracer, -1);
  for (const [kernelName, kernel] of Object.entries(KERNELS)) {
    tf.registerKernel({
      kernelName,
      backendName: BACKEND,
      kernelFunc: ({ inputs, attrs }) => {
        const infos = Object.entries(inputs ?? {}) as [string, tf.TensorInfo][];
        const operands = infos.map(([name, info]) => [name, tracer.findContent(info)]);
        const { shapes, mostOutputs } = tracer;
        const out = kernel({ inputs: Object.fromEntries(operands), attrs: attrs ?? {}, shapes, mostOutputs });
        return Array.isArray(out) ? out.map((traced) => tracer.store(traced)) : tracer.store(out);
      },
    });
  }
  return tracer;
}

/** Within a trace, whether a tensor is a result of `atan2`. */
export const isAngle = (tensor: tf.Tensor): boolean => ANGLES.has((tf.backend() as Tracer).findContent(tensor).value);

/** Rewords TensorFlow.js's complaint about a missing kernel, and keeps whatever a caller has said around it. */
function rewordError(error: unknown): unknown {
  const message = describeError(error);
  const missingKernel = /Kernel '(\w+)' not registered.*/;
  const reworded = message.replace(missingKernel, "The TensorFlow.js op $1 cannot be traced to ONNX.");
  return reworded === message ? error : new TraceError(reworded);
}

/**
 * Runs `build` on stand-ins for float32 inputs of the given shapes, and returns what it did as an ONNX model.
 * A size of `OBSERVATIONS` or `DRAWS` marks a free axis. No node has more than `mostOutputs` outputs.
 */
export function trace<Name extends string>(
  inputShapes: Readonly<Record<Name, readonly number[]>>,
  build: (inputs: Record<Name, tf.Tensor>) => Record<string, tf.Tensor>,
  mostOutputs = Infinity,
): Uint8Array {
  const tracer = (tf.findBackend(BACKEND) as Tracer | null) ?? register();
  const entries = Object.entries<readonly number[]>(inputShapes);
  const inputs = entries.map(([name, shape]): Input => ({ kind: "input", name, shape }));
  const shapes = new Shapes(inputs);
  tracer.shapes = shapes;
  tracer.mostOutputs = mostOutputs;
  const previous = tf.getBackend() ?? "cpu";
  // setBackend returns a promise, but has switched already when the backend starts synchronously.
  void tf.setBackend(BACKEND);
  tf.engine().startScope();
  try {
    const tensors = inputs.map((value) => {
      const info = tracer.store({ value, shape: value.shape, dtype: "float32" });
      return [value.name, tf.engine().makeTensorFromTensorInfo(info)];
    });
    const outputs = Object.entries(build(Object.fromEntries(tensors))).map(([name, tensor]) => ({
      name,
      shape: tensor.shape,
      value: as(tracer.findContent(tensor), "float32"),
    }));
    return encodeGraph(inputs, outputs, (size) => shapes.isFree(size));
  } catch (error) {
    throw rewordError(error);
  } finally {
    tf.engine().endScope();
    void tf.setBackend(previous);
  }
}
