/** Functions of the four floats in `$vx`, as statements that leave their result there. */
import { add, type Code, choose, div, floats, integers, lanes, mul, op, set, sub } from "./text.ts";

const X = "$vx";
/** log 2 in two parts. The first has few bits, so that its product with a small whole number is exact. */
const LN2_HIGH = 0.693359375;
const LN2_LOW = Math.LN2 - LN2_HIGH;
/** Adding this rounds to a whole number, and leaves that in the low bits. */
const ROUNDER = 1.5 * 2 ** 23;

/** Coefficients from the constant term up. */
const polynomial = (x: Code, coefficients: readonly number[]): Code =>
  coefficients.map(floats).reduceRight((sum, coefficient) => add(mul(sum, x), coefficient));
const factorial = (n: number): number => (n > 0 ? n * factorial(n - 1) : 1);
const terms = (count: number, term: (k: number) => number): number[] =>
  Array.from({ length: count }, (_, k) => term(k));
const copySign = (size: Code, signed: Code): Code => choose(integers(0x7fffffff), size, signed);

/** Taylor coefficients. Those of an odd function f are of f(x) / x, in powers of x². */
const SERIES = {
  twiceExp: terms(7, (k) => 2 / factorial(k)),
  twiceAtanh: terms(5, (k) => 2 / (2 * k + 1)),
  tanh: [1, -1 / 3, 2 / 15, -17 / 315, 62 / 2835],
  sinh: terms(4, (k) => 1 / factorial(2 * k + 1)),
  erf: terms(6, (k) => ((2 / Math.sqrt(Math.PI)) * (-1) ** k) / (factorial(k) * (2 * k + 1))),
};
/** Formula 7.1.26 of Abramowitz and Stegun, whose error is under 1.5e-7. */
const ERF = { p: 0.3275911, a: [0, 0.254829592, -0.284496736, 1.421413741, -1.453152027, 1.061405429] };

/**
 * eˣ = 2ⁿ · eʳ with |r| ≤ ½ log 2. The power is built as 2ⁿ⁻¹ beside a doubled series, so that the clipped ends give
 * exactly 0 and infinity. Results under 2e-38 are 0, which also keeps clear of slow subnormal numbers.
 */
const exp: Code[] = [
  set(X, lanes("pmin", lanes("pmax", X, -87.3), 89)),
  set("$vn", add(mul(X, Math.LOG2E), ROUNDER)),
  set("$vk", sub("$vn", ROUNDER)),
  set(X, sub(sub(X, mul("$vk", LN2_HIGH)), mul("$vk", LN2_LOW))),
  set(X, mul(polynomial(X, SERIES.twiceExp), op("i32x4.shl", op("i32x4.add", "$vn", integers(126)), 23))),
];

/** √½ as a float32. */
const ROOT_HALF_BITS = 0x3f3504f3;

/** x = 2ⁿ · m with m within √2 of 1, and log m = 2 atanh((m − 1)/(m + 1)). */
const log: Code[] = [
  set("$vtiny", lanes("lt", X, 2 ** -126)),
  set("$vm", op("i32x4.sub", mul(X, choose("$vtiny", floats(2 ** 24), floats(1))), integers(ROOT_HALF_BITS))),
  set("$vn", sub(lanes("convert_i32x4_s", op("i32x4.shr_s", "$vm", 23)), op("v128.and", "$vtiny", floats(24)))),
  set("$vm", op("i32x4.add", op("v128.and", "$vm", integers(0x007fffff)), integers(ROOT_HALF_BITS))),
  set("$vs", div(sub("$vm", 1), add("$vm", 1))),
  set("$vk", mul("$vs", "$vs")),
  set("$vs", add(mul("$vs", polynomial("$vk", SERIES.twiceAtanh)), mul("$vn", Math.LN2))),
  // For a negative x, infinity and NaN, the logarithm equals the square root. Only 0 needs a case of its own.
  set("$vm", choose(lanes("eq", X, 0), floats(-Infinity), lanes("sqrt", X))),
  set(X, choose(op("v128.and", lanes("gt", X, 0), lanes("lt", X, Infinity)), "$vs", "$vm")),
];

/** An odd function, from its series near 0, and elsewhere from `far`, which finds |x| in `$va`. */
const odd = (near: number, series: readonly number[], far: readonly Code[]): Code[] => [
  set("$vgiven", X),
  set("$va", lanes("abs", X)),
  ...far,
  set("$vk", mul("$va", "$va")),
  set(X, copySign(choose(lanes("lt", "$va", near), mul("$va", polynomial("$vk", series)), X), "$vgiven")),
];

/** Operators that are one instruction. */
const NATIVE = { Abs: "abs", Neg: "neg", Sqrt: "sqrt", Ceil: "ceil", Floor: "floor", Round: "nearest", Trunc: "trunc" };

export const UNARY: Readonly<Record<string, readonly Code[]>> = {
  Exp: exp,
  Log: log,
  Sigmoid: [set(X, lanes("neg", lanes("pmax", X, -80))), ...exp, set(X, div(1, add(X, 1)))],
  Tanh: odd(0.3, SERIES.tanh, [set(X, mul("$va", -2)), ...exp, set(X, div(sub(1, X), add(1, X)))]),
  Sinh: odd(0.5, SERIES.sinh, [set(X, sub("$va", Math.LN2)), ...exp, set(X, sub(X, div(0.25, X)))]),
  Erf: odd(0.5, SERIES.erf, [
    set(X, lanes("pmax", lanes("neg", mul("$va", "$va")), -30)),
    ...exp,
    set("$vs", div(1, add(mul("$va", ERF.p), 1))),
    set(X, sub(1, mul(X, polynomial("$vs", ERF.a)))),
  ]),
  Relu: [set(X, lanes("pmax", X, 0))],
  Reciprocal: [set(X, div(1, X))],
  Not: [set(X, op("v128.and", lanes("eq", X, 0), floats(1)))],
  IsSet: [set(X, op("v128.and", lanes("ne", X, 0), floats(1)))],
  ...Object.fromEntries(Object.entries(NATIVE).map(([name, own]) => [name, [set(X, lanes(own, X))]])),
};

type Binary = (a: Code, b: Code) => Code;

/** A truth value is the float 1 or 0, like every other value in the engine. */
const comparison =
  (name: string): Binary =>
  (a, b) =>
    op("v128.and", lanes(name, a, b), floats(1));

export const BINARY: Readonly<Record<string, Binary>> = {
  Add: add,
  Sub: sub,
  Mul: mul,
  Div: div,
  Max: (a, b) => lanes("max", a, b),
  Min: (a, b) => lanes("min", a, b),
  // One instruction each, where the two above take several. They pass on a NaN only from their first operand.
  AtLeast: (a, b) => lanes("pmax", a, b),
  AtMost: (a, b) => lanes("pmin", a, b),
  Equal: comparison("eq"),
  Greater: comparison("gt"),
  GreaterOrEqual: comparison("ge"),
  Less: comparison("lt"),
  LessOrEqual: comparison("le"),
  And: (a, b) => op("v128.and", a, b),
  Or: (a, b) => op("v128.or", a, b),
  If: (a, b) => op("v128.and", lanes("ne", a, 0), b),
  Unless: (a, b) => op("v128.and", lanes("eq", a, 0), b),
};
