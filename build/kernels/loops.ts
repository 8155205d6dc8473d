/**
 * The loops over elements. Addresses, lengths and strides are in bytes, and every count is 1 or more.
 *
 * No loop has a scalar tail. Each runs on past the end of a row, into the next, which is written afterwards, or into
 * the padding that ends every buffer.
 */
import { BINARY, UNARY } from "./functions.ts";
import {
  advance,
  below,
  type Code,
  countDown,
  kernel,
  load,
  loadSplat,
  op,
  plus,
  repeat,
  set,
  store,
  storeFirst,
  when,
} from "./text.ts";

/** Runs `body` with `$i` at each multiple of `step` under `$length`. */
const along = (step: number, body: readonly Code[]): Code[] => [
  set("$i", 0),
  repeat([...body, advance("$i", step)], below("$i", "$length")),
];
const at = (base: string): Code => plus(base, "$i");

const unary = Object.entries(UNARY).map(([name, body]) =>
  kernel(name, "out a length", along(16, [set("$vx", load(at("$a"))), ...body, store(at("$out"), "$vx")])),
);

/** The suffix says which operands run along a row (v), and which have one value for it (s). */
const binary = Object.entries(BINARY).flatMap(([name, combine]) =>
  ["vv", "vs", "sv"].map((kinds) => {
    const [a, b] = ["a", "b"].map(
      (side, k) => (offset: number) => (kinds[k] === "v" ? load(at(`$${side}`), offset) : `$v${side}`),
    );
    const stores = [0, 16].map((offset) => store(at("$out"), combine(a(offset), b(offset)), offset));
    return kernel(`${name}_${kinds}`, "out a b rows length aRow bRow", [
      countDown("$rows", [
        ...["a", "b"].flatMap((side, k) => (kinds[k] === "s" ? [set(`$v${side}`, loadSplat(`$${side}`))] : [])),
        ...along(32, stores),
        advance("$out", "$length"),
        advance("$a", "$aRow"),
        advance("$b", "$bRow"),
      ]),
    ]);
  }),
);

/** Combines the four lanes of `$vsum` into its first. */
export const acrossLanes = (combine: (a: Code, b: Code) => Code): Code[] =>
  ["8 9 10 11 12 13 14 15 0 1 2 3 4 5 6 7", "4 5 6 7 0 1 2 3 4 5 6 7 0 1 2 3"].map((order) =>
    set("$vsum", combine("$vsum", op(`i8x16.shuffle ${order}`, "$vsum", "$vsum"))),
  );

const reductions = ["Add", "Mul", "AtLeast", "AtMost"].flatMap((name) => {
  const combine = BINARY[name];
  /** Takes in values from `$p` on, `step` bytes apart, for as long as `size` bytes are left before `$end`. */
  const gather = (value: Code, step: Code | number, size: number): Code => {
    const hasRoom = below(plus("$p", size - 1), "$end");
    return when(hasRoom, [repeat([set("$vsum", combine("$vsum", value)), advance("$p", step)], hasRoom)]);
  };
  return [
    // Over the middle axis of [blocks, span / length, length].
    kernel(`${name}_down`, "out a blocks length span", [
      countDown("$blocks", [
        ...along(16, [
          set("$vsum", load(at("$a"))),
          set("$p", plus(at("$a"), "$length")),
          set("$end", plus(at("$a"), "$span")),
          gather(load("$p"), "$length", 4),
          store(at("$out"), "$vsum"),
        ]),
        advance("$out", "$length"),
        advance("$a", "$span"),
      ]),
    ]),
    // Over the last axis of [blocks, span].
    kernel(`${name}_across`, "out a blocks span", [
      countDown("$blocks", [
        set("$end", plus("$a", "$span")),
        set("$vsum", loadSplat("$a")),
        set("$p", plus("$a", 4)),
        when(below(plus("$a", 15), "$end"), [
          set("$vsum", load("$a")),
          set("$p", plus("$a", 16)),
          gather(load("$p"), 16, 16),
          ...acrossLanes(combine),
        ]),
        gather(loadSplat("$p"), 4, 4),
        storeFirst("$out", "$vsum"),
        advance("$out", 4),
        set("$a", "$end"),
      ]),
    ]),
  ];
});

const nextRow = [advance("$out", "$outRow"), advance("$a", "$aRow")];
const copyOne = op("i32.store", "$to", op("i32.load", "$p"));
/** These two write exactly their rows, since the output may be a part of something larger. */
const copies = [
  kernel("copyRows", "out a rows length outRow aRow", [
    countDown("$rows", [op("memory.copy", "$out", "$a", "$length"), ...nextRow]),
  ]),
  kernel("copyEach", "out a rows count outRow aRow outStep aStep", [
    countDown("$rows", [
      set("$to", "$out"),
      set("$p", "$a"),
      set("$left", "$count"),
      countDown("$left", [copyOne, advance("$to", "$outStep"), advance("$p", "$aStep")]),
      ...nextRow,
    ]),
  ]),
];

export const LOOPS = [...unary, ...binary, ...reductions, ...copies];
