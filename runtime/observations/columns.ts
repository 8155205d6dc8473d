/** Matches the names in a file to declared variables. */
import { flatNames, type Variable } from "../../problem/variables.ts";

const ELEMENT = /^(.+?)(?:[_. ](\d+)|\s?\[(\d+)\]|\.(\d+)\.)$/;
const INDEX = /^(|unnamed: ?0|\.\.\.1)$/;
const LABEL = /^(id|index|time|time_?stamp|date|datetime|remarks|notes|comments?)$|_id$/;

export const fold = (name: string): string => name.normalize("NFKC").trim().toLowerCase();

/** `x_1`, `x.1` and `x[1]` all give x and 1. */
export function parseElement(name: string): { stem: string; index: number } | undefined {
  const [, stem, ...indices] = ELEMENT.exec(name.trim()) ?? [];
  return stem === undefined ? undefined : { stem, index: Number(indices.find((index) => index !== undefined)) };
}

function canonicalise(name: string, shift = 0): string {
  const element = parseElement(fold(name));
  return element ? `${element.stem}_${element.index + shift}` : fold(name);
}

/** The key under which a column that names, dates or annotates an observation passes through, if it is such a column. */
export function labelKey(name: string): string | undefined {
  const folded = fold(name).replace(/[ -]/g, "_");
  if (INDEX.test(fold(name))) return "index";
  return LABEL.test(folded) ? folded : undefined;
}

/** For each name, the variable or the vector's element that it means. An exact spelling comes first. */
export function matchNames(names: readonly string[], variables: readonly Variable[]): (string | undefined)[] {
  const targets = new Set([...flatNames(variables), ...variables.map(({ name }) => name)]);
  const loose = new Map<string, string | undefined>();
  for (const target of targets) loose.set(canonicalise(target), loose.has(canonicalise(target)) ? undefined : target);
  const present = new Set(names.map((name) => canonicalise(name)));
  // Python numbers elements from 0, which can be recognised only where the whole vector is numbered so.
  const fromZero = new Set(
    variables
      .filter(({ name, length }) => length && !present.has(`${fold(name)}_${length}`))
      .filter((variable) => flatNames([variable]).every((name) => present.has(canonicalise(name, -1))))
      .map(({ name }) => fold(name)),
  );
  return names.map((name) => {
    if (fromZero.has(parseElement(fold(name))?.stem ?? "")) return loose.get(canonicalise(name, 1));
    return targets.has(name.trim()) ? name.trim() : loose.get(canonicalise(name));
  });
}
