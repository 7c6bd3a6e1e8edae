import { realDay } from "../text/days.ts";
import { ECB_CURRENCIES, isCurrent } from "../text/lexicon.ts";
import { type Readings, readDay } from "./cells.ts";

/** What the rows above a table's header say of all its rows. */
export interface Title {
  /** The one currency that they name, if they name just one. */
  currency?: string;
  /** Reads a day such as "1703" or "17.03.", by the period or the year that they name. */
  dayWithoutYear(cell: string): Readings;
}

export function readTitle(rows: string[][]): Title {
  const cells = rows.flat().map((cell) => cell.trim());
  // Within a sentence, a rare code such as ALL is more likely a word.
  const codes = cells.flatMap((cell) =>
    isCurrent(cell) ? cell : (cell.match(/\b[A-Z]{3}\b/g) ?? []).filter((code) => ECB_CURRENCIES.includes(code)),
  );
  const days = cells
    .flatMap((cell) => cell.match(/\b(\d{8}|\d{4}-\d\d-\d\d|\d\d?\.\d\d?\.\d{4})\b/g) ?? [])
    .flatMap((day) => readDay(day).dmy ?? []);
  const named = cells.flatMap((cell) => (/\p{L}/u.test(cell) && cell.match(/\b20\d\d\b/g)) || []);
  const years = [...new Set([...days.map((day) => day.slice(0, 4)), ...named])].map(Number);
  // A period is given as its first and its last day, after any other dates.
  const [first = "", last = ""] = days.slice(-2);

  function dayWithoutYear(cell: string): Readings {
    const [, a, b] = /^(\d\d?)(\d\d)$/.exec(cell) ?? /^(\d\d?)[./](\d\d?)\.?$/.exec(cell) ?? [];
    if (!a) return {};
    const all = Object.entries({ dmy: [b, a], mdy: [a, b] }).flatMap(([order, [month, day]]) =>
      years.flatMap((year) => realDay(year, Number(month), Number(day)) ?? []).map((date) => [order, date] as const),
    );
    const inPeriod = all.filter(([, date]) => date >= first && date <= last);
    return Object.fromEntries(inPeriod.length > 0 ? inPeriod : years.length === 1 ? all : []);
  }
  return { currency: new Set(codes).size === 1 ? codes[0] : undefined, dayWithoutYear };
}
