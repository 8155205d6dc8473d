/** Every transform between the user's units and the network's, as tensor ops that end up inside the graphs. */
import * as tf from "@tensorflow/tfjs";
import type { Pairs } from "../../../numerics/rows.ts";
import { Layout } from "../../../problem/layout.ts";
import { listSupports, type Schema } from "../../../problem/schema.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import type { ContinuousState } from "./continuous.ts";
import { createObservationMap, fitObservationMap, type ObservationMap, type ObservationState } from "./observation.ts";
import { createParameterMap, fitParameterMap, type ParameterMap } from "./parameters.ts";
import { limitForCovariance } from "./regression.ts";

/** All that preprocessing fits, as plain data. A bundle keeps it, so that a warm start's weights see the inputs that they know. */
export interface PreprocessingState {
  readonly observation: ObservationState;
  readonly parameters: ContinuousState | undefined;
}

export interface Preprocessing {
  readonly state: PreprocessingState;
  readonly layout: Layout;
  readonly observation: ObservationMap;
  readonly parameters: ParameterMap;
  /** Summary statistics to the networks' input: their scaled values, and then the linear stage's guess. */
  observe(statistics: tf.Tensor): { features: tf.Tensor; guess: tf.Tensor };
}

function assemble(layout: Layout, observation: ObservationMap, parameters: ParameterMap): Preprocessing {
  const observe: Preprocessing["observe"] = (statistics) => {
    const { networkInput } = observation.scale(statistics);
    const guess = parameters.guess(networkInput);
    return { guess, features: tf.concat([networkInput, guess]) };
  };
  const state = { observation: observation.state, parameters: parameters.state };
  return { state, layout, observation, parameters, observe };
}

export async function fitPreprocessing(
  engine: Engine,
  schema: Schema,
  { theta, x }: Pairs,
  hasOverview = true,
): Promise<Preprocessing> {
  const layout = new Layout(schema.observation);
  const observation = await fitObservationMap(engine, layout, x, hasOverview);
  const sample = limitForCovariance(await observation.computeStatistics(x));
  const scaled = await mapRows(engine, [sample], (statistics) => observation.scale(statistics).networkInput);
  return assemble(layout, observation, await fitParameterMap(engine, listSupports(schema), theta, scaled));
}

export function restorePreprocessing(engine: Engine, schema: Schema, state: PreprocessingState): Preprocessing {
  const layout = new Layout(schema.observation);
  const observation = createObservationMap(engine, layout, state.observation);
  return assemble(layout, observation, createParameterMap(engine, listSupports(schema), state.parameters));
}
