/**
 * Lets any head model angles. One more layer regresses each angle's cosine and sine, which have no seam, and the head
 * models the angle from that direction. Any centre gives a valid density, and a good one keeps the cut out of the way.
 */

import * as tf from "@tensorflow/tfjs";
import { dense } from "../../tensors/layers.ts";
import { detach } from "../../tensors/ops.ts";
import { closeCircle, mapAngles, openCircle, RADIANS_PER_UNIT, replaceRows } from "../preprocess/angles.ts";
import type { Context, Estimator, Loss } from "./estimator.ts";

/**
 * A posterior that is flat, or has opposite modes, has no mean direction, and a centre made of noise would blur it. So a
 * squared resultant under `below` is pushed up to this far along a fixed direction, chosen to be no axis of symmetry.
 */
const ANCHOR = { below: 0.5, cosine: 0.2, sine: 0.25 };
/** The regression's weight beside the head's own loss. */
const WEIGHT = 3;

/** `angles` are rows of the continuous parameters. */
export function withCentring(estimator: Estimator, angles: number[]): Estimator {
  if (angles.length === 0) return estimator;
  return (weights, sizes) => {
    const head = estimator(weights, sizes);
    const regress = dense(weights, sizes.summary, 2 * angles.length, { gain: 0 });

    /** [A, N, 1]. Only the regression trains it, since the head's gradient has no bound near the cut. */
    function findCentres({ summary }: Context): tf.Tensor {
      const [cosine, sine] = tf.split(detach(regress(summary)), 2);
      const push = tf.sub(1, cosine.square().add(sine.square()).div(ANCHOR.below)).relu();
      const radians = tf.atan2(sine.add(push.mul(ANCHOR.sine)), cosine.add(push.mul(ANCHOR.cosine)));
      return radians.div(RADIANS_PER_UNIT).expandDims(2);
    }
    function centre(theta: tf.Tensor, context: Context): { value: tf.Tensor; logDet: tf.Tensor } {
      const { value, logDet } = openCircle(tf.gather(theta, angles).sub(findCentres(context)));
      return { value: replaceRows(theta, angles, value), logDet };
    }
    const onCentred =
      (loss: Loss): Loss =>
      (theta, context, noise) =>
        loss(centre(theta, context).value, context, noise);
    const { logProb, objective } = head;
    return {
      ...head,
      sample: (context, noise) =>
        mapAngles(head.sample(context, noise), angles, (value) => closeCircle(value).add(findCentres(context))),
      ...(logProb && {
        logProb(theta, context) {
          const { value, logDet } = centre(theta, context);
          return logProb(value, context).add(logDet);
        },
      }),
      ...(objective && {
        objective: {
          ...objective,
          loss: onCentred(objective.loss),
          score: objective.score && onCentred(objective.score),
        },
      }),
      auxiliaryLoss(theta, { summary }) {
        const radians = tf.gather(theta, angles).mul(RADIANS_PER_UNIT);
        const misses = regress(summary).sub(tf.concat([radians.cos(), radians.sin()]));
        return misses.square().sum(0).mul(WEIGHT);
      },
    };
  };
}
