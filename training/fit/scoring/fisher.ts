/**
 * Fisher scoring on an emulator, as a fixed number of steps that a graph can hold. It is score compression (Alsing and
 * Wandelt 2018), iterated:
 *
 *     u ← u + α F⁻¹ g,    F = J Jᵀ + the prior's precision,    g = J r + the prior's gradient
 *
 * A normal value gives J two columns, ∂m / s and √2 ∂ log s, whose r are z and (z² − 1) / √2. A record of a set gives
 * its own score, with an r of 1 (Berndt, Hall, Hall and Hausman 1974).
 *
 * Derivatives are finite differences along the axes of the previous step's covariance. So they are taken at the
 * posterior's own scale, and F is near the identity however thin the posterior is, which makes float32 enough.
 */

import * as tf from "@tensorflow/tfjs";
import { dot } from "../../../numerics/cholesky.ts";
import { range } from "../../../numerics/rows.ts";
import { identity, perFeature, sumTensors } from "../../tensors/ops.ts";
import { joinNormal, masked, type Prediction, preferDeviance, standardise } from "../emulator/prediction.ts";
import { solveCholesky } from "./triangular.ts";

/** A Gaussian near the posterior, over standardised parameters. */
export interface Laplace {
  /** [N, 1, D]. */
  readonly centre: tf.Tensor;
  /** [N, D, D], lower triangular. A draw is centre + z · root, for a standard normal row z. */
  readonly root: tf.Tensor;
  /** [N, 1, D]: the step that was still left, in units of the root. */
  readonly gradient: tf.Tensor;
  /** [N, M]: the log mean squared residual, and each set's mean surprisal. */
  readonly misfit: tf.Tensor;
  /** [N, 1, probes]: how far the log posterior is from this Gaussian's, some way along each axis and against it. */
  readonly departures: tf.Tensor;
}

export interface ScoringProblem {
  /** Designs differ in how much they say, so with given values many posteriors are far from a Gaussian. */
  readonly probesWidely?: boolean;
  /** Standardised parameters [D, N, S] to each segment's prediction. */
  predict(points: tf.Tensor): Prediction[];
  /** The prior as a Gaussian: (u − mean) · whitening is standard normal. */
  readonly prior: { readonly mean: readonly number[]; readonly whitening: number[][] };
}

/** A difference's length, in sds. Shorter ones drown in rounding where the data are very precise. */
const DIFFERENCE = 0.25;
const DIFFERENCE_SQUARED = DIFFERENCE ** 2;
/** How far out, in sds, the posterior's shape is probed. */
const PROBE = 1.5;
/** Wide probing also goes this far along each axis and, for up to `mostPaired` parameters, this far along two at once. */
const WIDE_PROBE = { single: 3, paired: 1.4, mostPaired: 5 };
/** The shares of a step that the line search tries. */
export const SHARES = [1, 0.4, 0.12];
/** No standardised parameter of any simulation lies this far out. */
const BOUND = 6;
/** Keeps a squared residual, and sums of them, within float32. */
const LARGEST_RESIDUAL = 1e7;
/** Stands in for a cost that is infinite or NaN. */
const LARGEST_COST = 1e37;

/** The number of values that are there, [N, 1, 1] or one for all. */
function countPresent(prediction: Prediction): tf.Tensor {
  const { shape } = "logProb" in prediction ? prediction.logProb : prediction.centre;
  return prediction.present?.sum(2, true).maximum(1) ?? tf.tensor([shape[2] as number], [1, 1, 1]);
}

/** The χ² that is 3 sds above its mean. Past it a fit is clearly wrong, and is tempered as if the noise were larger. */
const chiSquaredLimit = (count: tf.Tensor): tf.Tensor => count.add(count.mul(18).sqrt());

/** The tempered negative log likelihood, [N, S, 1]. */
function computeCost(prediction: Prediction): tf.Tensor {
  if ("logProb" in prediction) return masked(prediction.logProb, prediction).sum(2, true).neg();
  const tolerated = chiSquaredLimit(countPresent(prediction));
  const ratio = standardise(prediction).square().sum(2, true).div(tolerated);
  const tempered = ratio.minimum(1).add(ratio.maximum(1).log());
  return tempered.mul(tolerated.mul(0.5)).add(masked(prediction.logSpread, prediction).sum(2, true));
}

const gram = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.matMul(a, b, false, true);

type Linearised = Record<"information" | "gradient" | "restriction" | "cost" | "misfit", tf.Tensor>;

/** From a prediction at a point and then at its D neighbours. */
function linearise(prediction: Prediction): Linearised {
  const atPoint = (x: tf.Tensor): tf.Tensor => x.slice([0, 0], [-1, 1]);
  const change = (x: tf.Tensor): tf.Tensor => masked(x.slice([0, 1]).sub(atPoint(x)), prediction);
  const count = countPresent(prediction);
  if ("logProb" in prediction) {
    const scores = change(prediction.logProb);
    const cost = computeCost({ ...prediction, logProb: atPoint(prediction.logProb) });
    const information = gram(scores, scores).div(DIFFERENCE_SQUARED);
    // A forward difference falls short of the slope by half the curvature.
    const shortfall = scores.square().sum(2, true).mul(0.5);
    const gradient = scores.sum(2, true).add(shortfall).div(DIFFERENCE);
    return { information, gradient, restriction: gradient.zerosLike(), cost, misfit: cost.div(count) };
  }
  const here = { ...prediction, centre: atPoint(prediction.centre), logSpread: atPoint(prediction.logSpread) };
  const z = standardise(here).clipByValue(-LARGEST_RESIDUAL, LARGEST_RESIDUAL);
  const squares = z.square();
  const chiSquared = squares.sum(2, true);
  const inflation = chiSquared.div(chiSquaredLimit(count)).maximum(1);
  const tempering = inflation.rsqrt();
  const tempered = z.mul(tempering);
  const ofCentre = change(prediction.centre).mul(here.logSpread.neg().exp().mul(tempering));
  const ofSpread = change(prediction.logSpread);
  // The logarithm makes one step find the noise's size, from far above or below. A few values can fit well by chance.
  const logFloor = count.mul(-1 / 8).maximum(-10);
  const deflation = chiSquared.mul(chiSquaredLimit(count).div(count.square())).maximum(logFloor.exp());
  const size = deflation.minimum(1).mul(inflation);
  const excess = squares.div(size).add(size.log().sub(1));
  // The best fit understates the noise by the values' leverages. Restricted maximum likelihood puts that back.
  const leverage = ofCentre.square().sum(1, true).div(DIFFERENCE_SQUARED).minimum(1);
  return {
    restriction: gram(ofSpread, leverage).div(DIFFERENCE),
    information: gram(ofCentre, ofCentre).add(gram(ofSpread, ofSpread).mul(2)).div(DIFFERENCE_SQUARED),
    gradient: gram(ofCentre, tempered).add(gram(ofSpread, excess)).div(DIFFERENCE),
    cost: computeCost(here),
    misfit: chiSquared.div(count).add(0.01).log(),
  };
}

/** Offsets in sds. They show a long tail, and a ridge that bends. */
function listWideProbes(d: number): number[][] {
  const { single, paired, mostPaired } = WIDE_PROBE;
  const signs = [-1, 1];
  const along = (a: number, size: number, b = -1, other = 0): number[] =>
    range(d).map((j) => (j === a ? size : j === b ? other : 0));
  const pairs = d > mostPaired ? [] : range(d).flatMap((a) => range(a).map((b) => [a, b]));
  return [
    ...range(d).flatMap((a) => signs.map((sign) => along(a, sign * single))),
    ...pairs.flatMap(([a, b]) => signs.flatMap((s) => signs.map((t) => along(a, s * paired, b, t * paired)))),
  ];
}

/** The first point of least cost, from points [N, S, D] and costs [N, S, 1]. A cost that is NaN never wins. */
function pickLowestCost(points: tf.Tensor, costs: tf.Tensor): tf.Tensor {
  const finite = tf.where(costs.less(LARGEST_COST), costs, LARGEST_COST);
  const order = perFeature(Array.from({ length: costs.shape[1] as number }, (_, i) => 1 / (1 + i)));
  const ranks = tf.cast(finite.equal(finite.min(1, true)), "float32").mul(order);
  return tf.where(ranks.equal(ranks.max(1, true)), points, 0).sum(1, true);
}

/**
 * Starts from the best of `starts` [N, S, D], whose rough sds are `sds` [N, 1, D]. Gives the approximation after no
 * steps, after one, and so on up to `steps`.
 */
export function fisherScoring(problem: ScoringProblem, starts: tf.Tensor, sds: tf.Tensor, steps: number): Laplace[] {
  const { predict, prior } = problem;
  const d = prior.mean.length;
  const predictAt = (points: tf.Tensor): Prediction[] =>
    joinNormal(predict(points.transpose([2, 0, 1])).map(preferDeviance));
  const whiten = (x: tf.Tensor): tf.Tensor =>
    tf.matMul(x.reshape([-1, d]), tf.tensor(prior.whitening)).reshape(x.shape);
  const fromPrior = (points: tf.Tensor): tf.Tensor => whiten(points.sub(tf.tensor([...prior.mean])));
  const priorCost = (points: tf.Tensor): tf.Tensor => fromPrior(points).square().sum(2, true).mul(0.5);
  const costAt = (points: tf.Tensor): tf.Tensor =>
    sumTensors([priorCost(points), ...predictAt(points).map(computeCost)]);

  function departuresAt(centre: tf.Tensor, root: tf.Tensor): tf.Tensor {
    const more = problem.probesWidely ? listWideProbes(d) : [];
    const moved =
      more.length > 0
        ? [centre.add(tf.matMul(centre.slice([0, 0, 0], [-1, 1, 1]).zerosLike().add(tf.tensor(more)), root))]
        : [];
    const probes = tf.concat([centre, centre.add(root.mul(PROBE)), centre.sub(root.mul(PROBE)), ...moved], 1);
    const expected = [...Array<number>(2 * d).fill(PROBE ** 2 / 2), ...more.map((probe) => dot(probe, probe) / 2)];
    const [middle, outer] = tf.split(costAt(probes).reshape([-1, 1, 1 + expected.length]), [1, expected.length], 2);
    return outer.sub(middle).sub(tf.tensor(expected));
  }

  let point = pickLowestCost(starts, costAt(starts));
  let root = sds.mul(identity(d));
  const iterates: Laplace[] = [];
  for (let step = 0; step <= steps; step++) {
    const terms = predictAt(tf.concat([point, point.add(root.mul(DIFFERENCE))], 1)).map(linearise);
    const collect = (key: keyof Linearised): tf.Tensor[] => terms.map((term) => term[key]);
    const ofPrior = whiten(root);
    const information = sumTensors([gram(ofPrior, ofPrior), ...collect("information")]);
    const slope = sumTensors(collect("gradient")).sub(gram(ofPrior, fromPrior(point)));
    // The leverages hold only where the axes already whiten the information, as they do after the first step.
    const restriction = tf.matMul(sumTensors(collect("restriction")), root, true).mul(Math.min(1, step));
    const [nextRoot, left] = tf.split(solveCholesky(information, tf.concat([root, slope], 2)), [d, 1], 2);
    root = nextRoot;
    const gradient = left.reshape([-1, 1, d]);
    const move = tf.matMul(gradient, root);
    // A short last step is safe without a line search.
    const trust = gradient.square().mean(2, true).square().add(1).reciprocal();
    const misfit = tf.concat(collect("misfit"), 2).squeeze([1]);
    const centre = point.add(move.add(restriction).mul(trust));
    iterates.push({ centre, root, gradient, misfit, departures: departuresAt(centre, root) });

    const trials = point.add(move.mul(perFeature(SHARES))).clipByValue(-BOUND, BOUND);
    const cost = sumTensors([priorCost(point), ...collect("cost")]);
    point = pickLowestCost(tf.concat([point, trials], 1), tf.concat([cost, costAt(trials)], 1));
  }
  return iterates;
}
