/** Small helpers that write WebAssembly's text format. A string that starts with `$` is a local's value. */

export type Code = string;

const operand = (code: Code | number): Code =>
  typeof code === "number" ? `(i32.const ${code})` : code.startsWith("$") ? `(local.get ${code})` : code;

export const op = (name: string, ...operands: (Code | number)[]): Code =>
  `(${name} ${operands.map(operand).join(" ")})`;
export const set = (local: string, value: Code | number): Code => op(`local.set ${local}`, value);
export const plus = (a: Code, b: Code | number): Code => op("i32.add", a, b);
export const times = (a: Code, b: Code | number): Code => op("i32.mul", a, b);
export const advance = (local: string, by: Code | number): Code => set(local, plus(local, by));
export const below = (a: Code | number, b: Code | number): Code => op("i32.lt_s", a, b);
export const least = (a: Code, b: Code): Code => op("select", a, b, below(a, b));

export const load = (address: Code, offset = 0): Code => op(`v128.load offset=${offset}`, address);
export const loadSplat = (address: Code): Code => op("v128.load32_splat", address);
export const store = (address: Code, value: Code, offset = 0): Code =>
  op(`v128.store offset=${offset}`, address, value);
export const storeFirst = (address: Code, value: Code): Code => op("v128.store32_lane 0", address, value);

export function floats(value: number): Code {
  const text = value.toExponential().replace("NaN", "nan").replace("Infinity", "inf");
  return `(v128.const f32x4 ${Array(4).fill(text).join(" ")})`;
}
export const integers = (value: number): Code => `(v128.const i32x4 ${Array(4).fill(value).join(" ")})`;

/** An op on four floats, where a number is a constant in every lane. */
export const lanes = (name: string, ...operands: (Code | number)[]): Code =>
  op(`f32x4.${name}`, ...operands.map((each) => (typeof each === "number" ? floats(each) : each)));
export const add = (a: Code | number, b: Code | number): Code => lanes("add", a, b);
export const sub = (a: Code | number, b: Code | number): Code => lanes("sub", a, b);
export const mul = (a: Code | number, b: Code | number): Code => lanes("mul", a, b);
export const div = (a: Code | number, b: Code | number): Code => lanes("div", a, b);
export const choose = (mask: Code, yes: Code, no: Code): Code => op("v128.bitselect", yes, no, mask);

/** Runs `body` once, and again while `condition` holds. */
export const repeat = (body: readonly Code[], condition: Code): Code =>
  `(loop ${body.join(" ")} (br_if 0 ${condition}))`;
/** Runs `body` `counter` times, which is 1 or more, and uses the counter up. */
export const countDown = (counter: string, body: readonly Code[]): Code =>
  repeat(body, op(`local.tee ${counter}`, plus(counter, -1)));
export const when = (condition: Code, body: readonly Code[]): Code => `(if ${condition} (then ${body.join(" ")}))`;

/** An exported function of integers. Its locals are found in its body: those named `$v…` are vectors. */
export function kernel(name: string, parameters: string, body: readonly Code[]): Code {
  const given = parameters.split(" ").map((parameter) => `$${parameter}`);
  const text = body.join("\n");
  const locals = [...new Set(text.match(/\$\w+/g))].filter((local) => !given.includes(local));
  const declarations = [
    ...given.map((each) => `(param ${each} i32)`),
    ...locals.map((each) => `(local ${each} ${each.startsWith("$v") ? "v128" : "i32"})`),
  ];
  return `(func (export "${name}") ${declarations.join(" ")}\n${text})`;
}
