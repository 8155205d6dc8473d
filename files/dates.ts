/** Reads a column of dates or clock times, so far as is needed to tell how far apart they are. */

export interface Instant {
  /** Since 1970, or for a clock time since midnight. */
  readonly seconds: number;
  /** The calendar's own count of days and of months, whatever the hour and the time zone. A clock time has neither. */
  readonly days?: number;
  readonly months?: number;
  /** It names its year, so that instants can be put in order. */
  readonly isComplete?: boolean;
}

type Calendar = readonly [year: number | undefined, month: number, day: number];

export const DAY = 86_400;
const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const CLOCK = /(?:^|t|,?\s+)(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt|([+-]\d\d):?(\d\d)?)?$/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+/;
/** A year with two digits is taken to lie in the hundred years from this one, as POSIX has it. */
const PIVOT = 1969;
/** Stands in for a year that is not given. Its February has 28 days. */
const COMMON_YEAR = 2001;

const expandYear = (text: string | undefined): number | undefined =>
  text === undefined ? undefined : text.length > 2 ? Number(text) : PIVOT + ((Number(text) + 2000 - PIVOT) % 100);

function parseCalendar(text: string, isDayFirst: boolean): Calendar | undefined {
  const parts = text.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3").match(/\d+|[a-z]{3,}/g) ?? [];
  const digits = parts.filter((part) => /\d/.test(part));
  const [a, b, c] = digits.map(Number);
  const word = parts.find((part) => !digits.includes(part));
  if (parts.length < 2 || parts.length > 3) return undefined;
  const isYearFirst = digits[0]?.length === 4;
  if (word) {
    const month = MONTHS.indexOf(word.slice(0, 3)) + 1;
    return isYearFirst ? [a, month, b ?? 1] : [expandYear(digits[1]), month, a];
  }
  if (isYearFirst) return [a, b, c ?? 1];
  return isDayFirst ? [expandYear(digits[2]), b, a] : [expandYear(digits[2]), a, b];
}

function parseInstant(cell: string, isDayFirst: boolean): Instant | undefined {
  const text = cell.trim().toLowerCase().replace(WEEKDAY, "");
  const [clock = "", hour = "0", minute = "0", second = "0", half, zone = "+0", zoneMinutes = "0"] =
    CLOCK.exec(text) ?? [];
  const hours = half ? (Number(hour) % 12) + (half === "pm" ? 12 : 0) : Number(hour);
  const offset = 60 * Number(zone) + Number(zone[0] + zoneMinutes);
  const seconds = 60 * (60 * hours + Number(minute) - offset) + Number(second.replace(",", "."));
  if (clock !== "" && clock === text) return { seconds };
  const [year, month = 0, day = 0] = parseCalendar(text.slice(0, text.length - clock.length), isDayFirst) ?? [];
  const date = new Date(Date.UTC(year ?? COMMON_YEAR, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  const days = date.getTime() / 1000 / DAY;
  return { seconds: DAY * days + seconds, days, months: 12 * (year ?? 0) + month, isComplete: year !== undefined };
}

/** Numbers that stand for dates, known by their size: a spreadsheet's days, 19780122, and Unix time in s, ms, µs or ns. */
function parseSerial(value: number): Instant | undefined {
  if (/^(19|20)\d{6}$/.test(String(value))) return parseInstant(String(value), true);
  const isSpreadsheet = value > 1e4 && value < 1e5;
  if (!isSpreadsheet && !(value >= 1e8)) return undefined;
  const seconds = isSpreadsheet ? DAY * (value - 25_569) : value / 1000 ** Math.floor((Math.log10(value) - 8) / 3);
  const date = new Date(1000 * seconds);
  const months = 12 * date.getUTCFullYear() + date.getUTCMonth();
  return { seconds, days: Math.floor(seconds / DAY), months, isComplete: true };
}

/** Every way to read all of the values: none, one, or two where the day or the month may come first. */
export function readInstants(values: readonly unknown[]): Instant[][] {
  const read = (isDayFirst: boolean): (Instant | undefined)[] =>
    values.map((value) => {
      if (typeof value === "number" || /^\d+$/.test(String(value))) return parseSerial(Number(value));
      return typeof value === "string" ? parseInstant(value, isDayFirst) : undefined;
    });
  const readings = [read(true), read(false)].filter((reading): reading is Instant[] => reading.every(Boolean));
  const isSame = readings[1]?.every(({ seconds }, i) => seconds === readings[0][i].seconds);
  return isSame ? [readings[0]] : readings;
}
