import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import { type Design, supportsOf } from "../problem/design.ts";
import type { Pairs } from "../rows.ts";
import { Layout } from "../simulate/layout.ts";
import { mapRows } from "../trace/map-rows.ts";
import { fitObservationMap, type ObservationMap } from "./observation.ts";
import { fitParameterMap, type ParameterMap } from "./parameters.ts";
import { affordable } from "./regression.ts";

/** Every transform between the user's units and the network's, as tensor ops that end up inside the graphs. */
export interface Preprocessing {
  readonly layout: Layout;
  /** Whether long series are taken in strides, and with long vectors also seen whole. */
  readonly hasOverview: boolean;
  readonly observation: ObservationMap;
  readonly parameters: ParameterMap;
  /** Digests to the networks' input: what is shown of them, and then the first stage's guess. */
  observe(digest: tf.Tensor): { features: tf.Tensor; guess: tf.Tensor };
}

/** Networks of format 1 took series record by record and with no overview, so a warm start from one turns that off. */
export async function fitPreprocessing(
  engine: Engine,
  design: Design,
  { theta, x }: Pairs,
  hasOverview = true,
): Promise<Preprocessing> {
  const layout = new Layout(design.observation);
  const observation = await fitObservationMap(engine, layout, x, hasOverview);
  const sample = affordable(await observation.digestRows(x));
  const shownRows = await mapRows(engine, [sample], (digest) => observation.scale(digest).shown);
  const parameters = await fitParameterMap(engine, supportsOf(design), theta, shownRows);
  return {
    layout,
    hasOverview,
    observation,
    parameters,
    observe(digest) {
      const { shown } = observation.scale(digest);
      const guess = parameters.guess(shown);
      return { guess, features: tf.concat([shown, guess]) };
    },
  };
}
