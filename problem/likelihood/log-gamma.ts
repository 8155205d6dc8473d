/** The gamma function as tensor ops, arranged so that float32 loses few digits to cancellation. */
import type { Tensor } from "@tensorflow/tfjs";
import { LOG_SQRT_2PI } from "../../numerics/special.ts";
import { tf } from "./tensorflow.ts";

/** Stirling's series is used this far above the argument, and a product brings the result back down. */
const SHIFT = [0, 1, 2, 3];

/** log Γ(z) less Stirling's formula, for z of 4 or more. */
function remainder(z: Tensor): Tensor {
  const square = z.square().reciprocal();
  const higherTerms = square.mul(square.div(1260).sub(1 / 360));
  return higherTerms.add(1 / 12).div(z);
}

const sumOver = (term: (k: number) => Tensor): Tensor => SHIFT.map(term).reduce((sum, each) => sum.add(each));

/** log Γ(z) − (z + 4) · log(z + 4) + (z + 4), which grows only as log z. */
function slowPart(z: Tensor): Tensor {
  const far = z.add(SHIFT.length);
  const stirling = remainder(far).add(LOG_SQRT_2PI).sub(far.log().mul(0.5));
  return stirling.sub(sumOver((k) => z.add(k).log()));
}

/** log Γ(z), for z above 0. */
export function logGamma(z: Tensor): Tensor {
  const far = z.add(SHIFT.length);
  return far.mul(far.log().sub(1)).add(slowPart(z));
}

/** log Γ(a + n) − log Γ(a) − n · log a, which tends to 0 as a grows. */
export function logRisingRatio(a: Tensor, n: Tensor): Tensor {
  const far = a.add(SHIFT.length);
  const leading = far.add(n).sub(0.5).mul(n.div(far).log1p()).sub(n);
  return leading
    .add(n.mul(tf.div(SHIFT.length, a).log1p()))
    .add(remainder(far.add(n)).sub(remainder(far)))
    .sub(sumOver((k) => n.div(a.add(k)).log1p()));
}

/** n · log(mean) − mean − log n!, with the large terms paired so that they cancel before they are rounded. */
export function logPoisson(n: Tensor, mean: Tensor): Tensor {
  const offset = 1 + SHIFT.length;
  const far = n.add(offset);
  const constant = far
    .log()
    .mul(offset)
    .add(slowPart(n.add(1)));
  return n.mul(mean.div(far).maximum(1e-37).log()).add(far.sub(mean)).sub(constant);
}
