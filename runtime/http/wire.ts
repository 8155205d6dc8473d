/** The replies of the HTTP API, which the server writes and the client reads. */

import type { Values } from "../../problem/variables.ts";
import type { Answer, Region } from "../answer/answer.ts";
import type { Manifest } from "../bundle/manifest.ts";

/** `application/problem+json` (RFC 9457). */
export interface ProblemDetails {
  type: string;
  title: string;
  status: number;
  detail: string;
  /** The part of the request at fault. */
  field?: string | undefined;
}

export interface ModelLimits {
  bodyBytes: number;
  draws: number;
  rows: number;
  /** The most that rows × draws may be. */
  rowDraws: number;
  /** The most parameter values at which a density is evaluated. */
  points: number;
  correctedDraws: number;
  correctedRows: number;
  /** The most runs of the simulator for one request, over all its rows. */
  runs: number;
}

export interface ModelStatus {
  name: string;
  /** The version in service. It is `null` until the model is first used, or where no version can be loaded. */
  serving: string | null;
  /** Set while the published version cannot be used. */
  error?: { version: string | null; detail: string } | undefined;
}

export interface ModelDescription extends Manifest {
  limits: ModelLimits;
  /** The published versions, oldest first. */
  versions: string[];
  status: ModelStatus;
  /** The model folder's sample observation, or else zeros in the right shape. */
  example: Values;
}

/** `row` counts from 1, and `labels` are a CSV's id and time columns. */
export type BatchResult = { row: number; labels?: Record<string, unknown> | undefined } & (
  | { status: 200; answer: Answer; error?: undefined }
  | { status: 422; error: ProblemDetails; answer?: undefined }
);

export interface BatchReply {
  model: Answer["model"];
  results: BatchResult[];
  /** What was guessed or passed over in reading a CSV. */
  notes?: string[] | undefined;
}

export interface DensityReply {
  model: Answer["model"];
  /** `null` outside the support. */
  logProb: (number | null)[];
  inRegion: boolean[];
  region: Region;
  /** The verdict on the observation, which the densities and the region depend on like any answer. */
  validity: Answer["validity"];
}
