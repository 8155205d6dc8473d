/** One term of a log density: which variables it reads, and whether it is a named distribution of one of them. */

import * as tf from "@tensorflow/tfjs";
import { describeError, show } from "../../numerics/values.ts";
import { type Family, interceptDensities } from "../likelihood/log-density.ts";
import { provideTensorFlow } from "../likelihood/tensorflow.ts";
import type { FactorShape } from "./assignments.ts";

provideTensorFlow(tf);

export type Lengths = Readonly<Record<string, number>>;
export type Tensors = Readonly<Record<string, tf.Tensor>>;
/** Each variable's elements. A variable that is evaluated at many values has a row of them for each. */
export type Numbers = Readonly<Record<string, ArrayLike<number>>>;

export interface Factor extends FactorShape {
  readonly family?: Family | undefined;
  /** Its terms, which sum to the log density. */
  readonly terms: (variables: Tensors) => tf.Tensor;
}

/** Runs tensor ops at once and on the CPU, whatever backend a host program uses. */
export function runEagerly<T>(lengths: Lengths, values: Numbers, use: (variables: Tensors) => T): T {
  // The flag only silences advice to install a faster backend, which ops this small have no use for.
  const [previous, isNode] = [tf.getBackend(), tf.env().getBool("IS_NODE")];
  tf.env().set("IS_NODE", false);
  if (previous !== "cpu") void tf.setBackend("cpu");
  tf.engine().startScope();
  try {
    const tensors: Record<string, tf.Tensor> = {};
    const getTensor = (_: unknown, name: string): tf.Tensor => {
      if (!Object.hasOwn(lengths, name)) throw new TypeError(`${show(name)} is no parameter or field.`);
      const data = Float32Array.from(values[name] ?? Array(lengths[name]).fill(1));
      tensors[name] ??= tf.tensor(data, [data.length / lengths[name], lengths[name]]);
      return tensors[name];
    };
    return use(new Proxy<Tensors>(tensors, { get: getTensor }));
  } finally {
    tf.engine().endScope();
    if (previous && previous !== "cpu") void tf.setBackend(previous);
    tf.env().set("IS_NODE", isNode);
  }
}

/** Whether its arguments change with its own variable, which makes it no distribution of that variable. */
function readsItself(factor: Factor, lengths: Lengths, subject: string): boolean {
  // Any two values that lie in most supports would do.
  const [ones, others] = [1, 0.37].map((value) =>
    JSON.stringify(readArguments(factor, lengths, { [subject]: Array(lengths[subject]).fill(value) })),
  );
  return ones !== others;
}

export function inspectFactor(name: string, terms: Factor["terms"], lengths: Lengths): Factor {
  try {
    const factor = runEagerly(lengths, {}, (variables): Factor => {
      const calls = new Map<tf.Tensor, [Family, unknown]>();
      const result = interceptDensities(
        (family, [value], compute) => {
          const own = compute();
          calls.set(own, [family, value]);
          return own;
        },
        () => terms(variables),
      );
      if (!(result instanceof tf.Tensor)) throw new TypeError(`It must give a tensor, but gave ${show(result)}.`);
      const read = Object.keys(variables);
      const [family, value] = calls.get(result) ?? [];
      const subject = read.find((each) => variables[each] === value && result.size === lengths[each]);
      return { name, terms, variables: read, subject, family: subject === undefined ? undefined : family };
    });
    if (!factor.subject || !readsItself(factor, lengths, factor.subject)) return factor;
    return { ...factor, subject: undefined, family: undefined };
  } catch (cause) {
    throw new TypeError(`The factor "${name}" cannot be used. ${describeError(cause)}`, { cause });
  }
}

/** The arguments of a factor that is a named distribution, each with one number or one for every element. */
export function readArguments({ terms }: Factor, lengths: Lengths, values: Numbers): number[][] {
  return runEagerly(lengths, values, (variables) => {
    let found: number[][] = [];
    interceptDensities(
      (_, [value, ...rest]) => {
        found = rest.map((each) => (each instanceof tf.Tensor ? [...each.dataSync()] : [each].flat()));
        return value as tf.Tensor;
      },
      () => terms(variables),
    );
    return found;
  });
}
