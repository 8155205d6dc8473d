/** What a column's title says about x values: whose they are, and in which unit. */

import { DAY } from "../../files/dates.ts";
import type { Axis } from "../../problem/axes.ts";
import { fold, labelKey, parseElement } from "./columns.ts";

/** Months and years have no one length, so these only tell them from the other units. */
export const [MONTH, YEAR] = [30 * DAY, 360 * DAY];

const TIME_UNITS: [spellings: RegExp, seconds: number][] = [
  [/^(ns|nanosec(ond)?s?)$/, 1e-9],
  [/^([uμ]s|microsec(ond)?s?)$/, 1e-6],
  [/^(ms|msec|millisec(ond)?s?)$/, 1e-3],
  [/^(s|sec(ond)?s?)$/, 1],
  [/^min(ute)?s?$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, DAY],
  [/^(wks?|weeks?)$/, 7 * DAY],
  [/^(mo|months?)$/, MONTH],
  [/^(yrs?|years?)$/, YEAR],
];
const WITH_UNIT = /^(.+?)\s*(?:[([](.+)[)\]]|(?:[/,]| in )(.+))$/;
const ROW_NUMBER = /^(#|i|n|no|nr|num|number|idx|(row|line|point|obs|record)([ _.]?(no|nr|num|number))?)\.?$/;

const parseTimeUnit = (unit: string): number | undefined => TIME_UNITS.find(([form]) => form.test(fold(unit)))?.[1];

/** `time (s)`, `time [s]`, `time/s` and `time_s` all give time and s. `hours` and `elapsed_min` give a unit too. */
function parseTitle(title: string): { stem: string; unit?: string | undefined } {
  const [, before, ...units] = WITH_UNIT.exec(title.trim()) ?? [];
  if (before) return { stem: fold(before), unit: units.find(Boolean)?.trim() };
  const words = fold(title.replace(/(?<=[a-z]{2})(?=[A-Z])/g, " "))
    .split(/[\s_.-]+/)
    .filter(Boolean);
  const last = words[words.length - 1];
  // A lone "d" or "s" is more likely a distance.
  const unit = words.findLast((word) => parseTimeUnit(word) && (word.length > 1 || words.length > 1));
  if (words.length === 2 && (last === unit || last.length <= 3)) return { stem: words[0], unit: last };
  return { stem: fold(title), unit };
}

export const namesAxis = (title: string, { name }: Axis): boolean =>
  fold(title) === fold(name) || parseTitle(title).stem === fold(name);

/** An axis that is named `day` is in days. */
const findUnit = ({ name, unit }: Axis): string | undefined => unit || parseTitle(name).unit;

/** The seconds in an axis' unit, if that is one of time. */
export const findTimeUnit = (axis: Axis): number | undefined => parseTimeUnit(findUnit(axis) ?? "");

/** One spelling for 1/Å, Å⁻¹ and A^-1, and for s and seconds. */
const normaliseUnit = (unit: string): string | number =>
  parseTimeUnit(unit) ??
  fold(unit)
    .replace(/[\s^*{}]/g, "")
    .replace(/[åa]ngstr[oö]ms?|å/, "a")
    .replace("μ", "u")
    .replace("−", "-")
    .replace(/^1\/(.+)/, "$1-1");

/** The unit that a title states and the axis' own, where they differ. */
export function findUnitConflict(title: string, axis: Axis): [stated: string, own: string] | undefined {
  const [stated, own] = [fold(title) === fold(axis.name) ? undefined : parseTitle(title).unit, findUnit(axis)];
  if (!stated || !own || ROW_NUMBER.test(fold(stated))) return undefined;
  return normaliseUnit(stated) === normaliseUnit(own) ? undefined : [stated, own];
}

/** Any column may, but for ids and remarks. */
export const mayHoldXValues = (title: string): boolean =>
  !/(^|_)id$|^(remarks|notes|comments?)$/.test(labelKey(title) ?? "");

export const namesRowNumber = (title: string): boolean => labelKey(title) === "index" || ROW_NUMBER.test(fold(title));

/** Where titles such as `time_1` and `time_2` are, in the order of their numbers. */
export function findAxisElements(titles: readonly string[], axes: readonly Axis[]): { axis: Axis; ats: number[] }[] {
  if (axes.length === 0) return [];
  const elements = titles.map((title, at) => ({ at, index: 0, ...parseElement(fold(title)) }));
  return axes.flatMap((axis) => {
    const own = elements.filter(({ stem }) => stem === fold(axis.name)).sort((a, b) => a.index - b.index);
    return own.length > 0 ? { axis, ats: own.map(({ at }) => at) } : [];
  });
}
