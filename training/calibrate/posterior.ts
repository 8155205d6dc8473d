import { mapChunks, type Rows } from "../../numerics/rows.ts";
import { countRecords, listCollections } from "../../problem/observation.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Calibration } from "../../runtime/bundle/calibration.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { withDerived } from "../problem/derived.ts";
import { describeSchema } from "../problem/describe.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { type ChecksOptions, fitChecks } from "./checks.ts";
import { thinScores } from "./clusters.ts";
import { createReferenceNoise, FEW_POINTS, REFERENCE_POINTS, type Reference } from "./reference.ts";
import { computeScores } from "./scores.ts";
import { calibrateSet, chooseSizeCuts } from "./sets.ts";

export interface CalibrateOptions extends ChecksOptions {
  /** How many of the pairs are independent, where some share their parameters. */
  readonly clusters?: number | undefined;
}

export interface Calibrated {
  readonly checks: Uint8Array;
  readonly arrays: Calibration;
  readonly account: Manifest["calibration"];
}

async function calibrateSets(
  { engine, schema, preprocessing: { layout }, posterior, pairs: { theta, x }, clusters, reporter }: CalibrateOptions,
  reference: Reference,
  contexts: Rows,
): Promise<Pick<Calibration, "sets"> & Pick<Manifest["calibration"], "sizeGroups">> {
  const quantities = listQuantities(describeSchema(schema));
  const collections = listCollections(schema.observation);
  const sizes = countRecords(schema.observation, layout.inputs(x));
  const truth = await mapRows(engine, [theta], (values) => withDerived(schema, values));
  const options = { posterior, quantities, parameters: theta.width, reference, contexts, sizes, truth, reporter };
  const { features, scores } = await computeScores(options);
  const sizeCuts = chooseSizeCuts(features, collections.length);
  // The features end with each quantity's sd and then the entropy, which are the sets' widths in the sets' order.
  const firstWidth = collections.length + quantities.length;
  return {
    sets: scores.map((own, j) =>
      thinScores(
        calibrateSet({
          features,
          scores: own,
          sizeCuts,
          width: firstWidth + j,
          isTied: quantities[j]?.integer === true,
        }),
        (clusters ?? x.count) / x.count,
      ),
    ),
    sizeGroups: Object.fromEntries(collections.map(({ name, records }, i) => [name, [records.min, ...sizeCuts[i]]])),
  };
}

/** Gives the bundle's checks graph and calibration arrays, and the manifest's account of them. */
export async function calibratePosterior(options: CalibrateOptions): Promise<Calibrated> {
  const {
    preprocessing: { layout },
    posterior,
    noise,
    seed,
    isSlow,
  } = options;
  const { x } = options.pairs;
  const encode = async (chunk: Rows): Promise<Float32Array> => (await posterior.encode(layout.inputs(chunk))).data;
  const contexts = await mapChunks(x, layout.chunk, encode);
  const points = isSlow ? FEW_POINTS : REFERENCE_POINTS;
  const reference = { points, data: createReferenceNoise(noise, seed, points) };
  const { sets, sizeGroups } = await calibrateSets(options, reference, contexts);

  const { checks, account, ...arrays } = await fitChecks(options, reference, contexts);
  return {
    checks,
    arrays: { reference: reference.data, sets, ...arrays },
    account: { simulations: x.count, referencePoints: points, sizeGroups, ...account },
  };
}
