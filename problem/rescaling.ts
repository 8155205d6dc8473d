/**
 * Stores and graphs hold float32, so a variable that it cannot hold is kept as (value − offset) / scale. The scale is a
 * power of two, which loses no digit. Values are rescaled as they are flattened, and restored at the edge of an answer.
 */

/** Each list has an entry for each of the variable's elements. */
export interface Rescaling {
  offset: number[];
  scale: number[];
  /** Float32 cannot hold the values at all in the user's units, so no function of the user's may take them as a tensor. */
  beyondFloat32?: boolean | undefined;
}

export interface Rescalable {
  readonly length?: number | undefined;
  readonly rescaling?: Rescaling | undefined;
}

export const rescaleElement = ({ rescaling }: Rescalable, index: number, value: number): number =>
  rescaling ? (value - rescaling.offset[index]) / rescaling.scale[index] : value;

export const restoreElement = ({ rescaling }: Rescalable, index: number, value: number): number =>
  rescaling ? rescaling.offset[index] + rescaling.scale[index] * value : value;

/** The rescaling of one element, as that of a scalar. */
export const pickElement = ({ rescaling }: Rescalable, index: number): Rescaling | undefined =>
  rescaling && { ...rescaling, offset: [rescaling.offset[index]], scale: [rescaling.scale[index]] };

/** Each flat element, as a scalar that has only its rescaling. */
export const listRescalings = (variables: readonly Rescalable[]): Rescalable[] =>
  variables.flatMap((variable) =>
    Array.from({ length: variable.length ?? 1 }, (_, i) => ({ rescaling: pickElement(variable, i) })),
  );

/**
 * A stored value of the flat element `index`, in the user's units, for a message. The significant `digits` count from
 * the offset, so that 1e9 + 0.25 does not print as 1e9. Past the last element, as for a derived quantity, it only rounds.
 */
export function restoreValue(variables: readonly Rescalable[], index: number, value: number, digits = 7): number {
  const { offset = [0], scale = [1] } = listRescalings(variables)[index]?.rescaling ?? {};
  return offset[0] + Number((scale[0] * value).toPrecision(digits));
}

/**
 * An offset is many times its variable's spread, so a bound that is far from it, such as 0, is never reached. It is
 * dropped, since a value's distance from it would lose the digits that the offset saves.
 */
export function rescaleBound(scalar: Rescalable, bound: number): number {
  const offset = scalar.rescaling?.offset[0] ?? 0;
  const isFar = offset !== 0 && Math.abs(bound - offset) > Math.abs(offset) / 2;
  return isFar ? (bound - offset) * Infinity : rescaleElement(scalar, 0, bound);
}

/** What a log density over the rescaled values exceeds the one in the user's units by. */
export const sumLogScales = (variables: readonly Rescalable[]): number =>
  variables.flatMap(({ rescaling }) => rescaling?.scale ?? []).reduce((sum, scale) => sum + Math.log(scale), 0);
