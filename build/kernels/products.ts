/** Matrix products, out [m, n] = a [m, k] · b [k, n]. Addresses and strides are in bytes. */
import { acrossLanes } from "./loops.ts";
import {
  add,
  advance,
  below,
  type Code,
  countDown,
  floats,
  kernel,
  least,
  load,
  loadSplat,
  mul,
  plus,
  repeat,
  set,
  store,
  storeFirst,
  times,
  when,
} from "./text.ts";

const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);
const accumulate = (sum: string, a: Code, b: Code): Code => set(sum, add(sum, mul(a, b)));

/**
 * Tiles of `rows` × 8, whose sums stay in registers. It needs m ≥ `rows` and n ≥ 8, since the last tile of each
 * overlaps the one before. Eight columns of b are first packed into `panel`, because rows that lie a power of two
 * apart would evict each other from the cache.
 */
function tiled(rows: number): Code {
  const each = upTo(rows);
  const packRow = [store("$p", load("$from")), store("$p", load("$from", 16), 16)];
  const addRow = (r: number): Code[] => [
    set("$vw", loadSplat(`$a${r}`)),
    accumulate(`$v${r}a`, "$vw", "$vleft"),
    accumulate(`$v${r}b`, "$vw", "$vright"),
    advance(`$a${r}`, "$aStep"),
  ];
  const step = [set("$vleft", load("$p")), set("$vright", load("$p", 16)), ...each.flatMap(addRow)];
  const tile = [
    ...each.flatMap((r) => [set(`$v${r}a`, floats(0)), set(`$v${r}b`, floats(0))]),
    ...each.map((r) => set(`$a${r}`, plus("$a", times(plus("$row", r), "$aRow")))),
    set("$p", "$panel"),
    repeat([...step, advance("$p", 32)], below("$p", "$end")),
    set("$p", plus("$out", times(plus(times("$row", "$n"), "$column"), 4))),
    ...each.flatMap((r) => [store("$p", `$v${r}a`), store("$p", `$v${r}b`, 16), advance("$p", times("$n", 4))]),
  ];
  return kernel(`product${rows}`, "out a b m n k aRow aStep bRow panel", [
    set("$end", plus("$panel", times("$k", 32))),
    repeat(
      [
        set("$column", least("$column", plus("$n", -8))),
        set("$from", plus("$b", times("$column", 4))),
        set("$p", "$panel"),
        repeat([...packRow, advance("$from", "$bRow"), advance("$p", 32)], below("$p", "$end")),
        set("$row", 0),
        repeat([set("$row", least("$row", plus("$m", -rows))), ...tile, advance("$row", rows)], below("$row", "$m")),
        advance("$column", 8),
      ],
      below("$column", "$n"),
    ),
  ]);
}

const [A, B] = [plus("$a", "$i"), plus("$b", "$i")];
const addEight = ["$vsum", "$vother"].map((sum, k) => accumulate(sum, load(A, 16 * k), load(B, 16 * k)));

/** One column of the product, from rows of a and a column of b that each lie in one run of `length` bytes. */
const dots = kernel("dots", "out a b m length aRow outRow", [
  countDown("$m", [
    set("$vsum", floats(0)),
    set("$vother", floats(0)),
    set("$i", 0),
    when(below(31, "$length"), [
      repeat([...addEight, advance("$i", 32)], below(plus("$i", 31), "$length")),
      set("$vsum", add("$vsum", "$vother")),
      ...acrossLanes(add),
    ]),
    when(below("$i", "$length"), [
      repeat([accumulate("$vsum", loadSplat(A), loadSplat(B)), advance("$i", 4)], below("$i", "$length")),
    ]),
    storeFirst("$out", "$vsum"),
    advance("$out", "$outRow"),
    advance("$a", "$aRow"),
  ]),
]);

export const PRODUCTS = [tiled(4), tiled(1), dots];
