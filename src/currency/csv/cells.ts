import { AMOUNT, Exact } from "../rates/money.ts";
import { clean, fold } from "../text/clean.ts";
import { addDays, realDay } from "../text/days.ts";
import { monthsByName } from "../text/languages.ts";
import { keyOf, lexicon, likeliest, nameOf } from "../text/lexicon.ts";
import { readWith } from "../text/numerals.ts";

/** What one cell can mean. */

/** A cell's value under each convention by which it has one. */
export type Readings = Partial<Record<string, string>>;

/** Without the marks by which a spreadsheet keeps a cell as text. */
const plain = (cell: string): string => clean(cell.replace(/^\s*(=(?=")|')/, ""));

export function readCurrency(cell: string): string[] {
  const [text, { names, units, countries }] = [plain(cell), lexicon()];
  const [key, code] = [keyOf(text), text.toUpperCase()];
  const known = names.get(key) ?? units.get(key) ?? (/^[A-Z]{3}$/.test(code) && nameOf(code) !== code ? [code] : []);
  // "USD - US Dollar", "US Dollar (USD)".
  const within = /^([A-Z]{3}) ?[-(:]|\(([A-Z]{3})\)$/.exec(text);
  // "US$", "AU $".
  const [, country, symbol] = /^([a-z]{2}) (\p{Sc})$/u.exec(key) ?? [];
  if (known.length === 0 && country && symbol)
    return (countries.get(country) ?? []).filter((code) => units.get(symbol)?.includes(code));
  return known.length === 0 && within ? readCurrency(within[1] ?? within[2] ?? "") : likeliest(known);
}

const MONEY =
  /^(?<before>\D*?)(?<digits>(?:\d|(?<!\p{L})[.,]\d)(?:[\d.,' ]*\d)?)(?<exponent>e[+-]?\d{1,2})?(?:[.,]-+)?(?<after>\D*)$/iu;

/** An amount by its decimal mark, and the currency that stands beside it, if any does. */
export function readMoney(cell: string): { amounts: Readings; currency: string } | undefined {
  const { before = "", digits, exponent = "", after = "" } = MONEY.exec(plain(cell))?.groups ?? {};
  // A side in one letter, as in "24,50 H", counts only after cents, because "8 H" is more likely hours.
  const side = /[.,]\d\d$/.test(digits ?? "") ? after.replace(/^ ?[CH]$/, "CR").replace(/^ ?[DS]$/, "") : after;
  const around = `${before} ${side}`;
  const currency = around.replace(/[-+()]|\b[CD]R\b/gi, "").trim();
  if (!digits || (currency && readCurrency(currency).length === 0)) return undefined;
  const sign = /-|\(.*\)|\bCR\b/i.test(around) ? "-" : "";
  const amounts = ([".", ","] as const).flatMap((mark) => {
    const number = readWith(digits, mark);
    const amount = number && new Exact(sign + number + exponent).toFixed();
    return amount && AMOUNT.test(amount) ? [[mark, amount]] : [];
  });
  return amounts.length > 0 ? { amounts: Object.fromEntries(amounts), currency } : undefined;
}

const TIME = /(?:t|,? )\d{1,2}:\d\d.*$/;
/** Excel counts days from here. */
const SERIAL_START = "1899-12-30";

const fullYear = (year: string): number => Number(year) + (year.length > 2 ? 0 : Number(year) < 70 ? 2000 : 1900);

const dayOf = (year: string, month: string | number, day: string): string | undefined =>
  /^(\d\d){1,2}$/.test(year) && day.length <= 2 ? realDay(fullYear(year), Number(month), Number(day)) : undefined;

const inAnyOrder = (day: string | undefined): Readings => (day ? { dmy: day, mdy: day, ymd: day } : {});

/** A day by the order of its parts. `numbers` lets Excel's number for a day be one, as it is under the heading of a date. */
export function readDay(cell: string, numbers = false): Readings {
  const text = fold(plain(cell)).replace(TIME, "");
  if (/^\d{5}([.,]\d+)?$/.test(text))
    return inAnyOrder(numbers ? addDays(SERIAL_START, Number.parseInt(text, 10)) : undefined);
  const compact = /^(20[0-3]\d)(\d\d)(\d\d)$/.exec(text)?.slice(1);
  const digits = compact ?? text.match(/\d+/g) ?? [];
  const [a = "", b = "", c = ""] = digits;
  if (digits.length === 2 && /\p{L}{3}/u.test(text)) {
    // The month follows a weekday, and "mar" can be either.
    const months = text
      .match(/\p{L}{3,}/gu)
      ?.map((word) => monthsByName().get(word))
      .findLast(Boolean);
    const [month = 0, other] = months ?? [];
    return inAnyOrder(other ? undefined : a.length === 4 ? dayOf(a, month, b) : dayOf(b, month, a));
  }
  if (digits.length !== 3 || !(compact || /^(\p{L}+\.?,? )?\d+ ?([-/.年]) ?\d+ ?(\2|月) ?\d+[.日]?$/u.test(text)))
    return {};
  if (a.length === 4) return inAnyOrder(dayOf(a, b, c));
  const [dmy, mdy] = [dayOf(c, b, a), dayOf(c, a, b)];
  const readings = { dmy, mdy, ymd: dmy || mdy || text.includes("-") ? dayOf(a, b, c) : undefined };
  return Object.fromEntries(Object.entries(readings).filter(([, day]) => day));
}

export const isDay = (cell: string, numbers = false): boolean => Object.keys(readDay(cell, numbers)).length > 0;
