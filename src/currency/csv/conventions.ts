import { quoted } from "../text/clean.ts";
import type { Readings } from "./cells.ts";
import { type Choice, chosen, question } from "./question.ts";

/** How a column writes its dates or its amounts. */

export interface Cell {
  row: number;
  text: string;
  readings: Readings;
}

/** `key` picks among a cell's readings. `note` tells the user of a convention that the cells did not show. */
export interface Convention {
  key: string;
  note?: string;
}

type Option = Choice & { key: string };

const DATE_ORDERS: Option[] = [
  { key: "dmy", label: "day first" },
  { key: "mdy", label: "month first" },
  { key: "ymd", label: "year first" },
];

/** The conventions that the cells leave open, and a cell that reads differently under them. */
function narrow(keys: string[], cells: Cell[]): { open: string[]; unclear?: Cell } {
  const readable = cells.filter(({ readings }) => Object.keys(readings).length > 0);
  const fitting = keys.filter((key) => readable.every(({ readings }) => readings[key]));
  const open = fitting.length > 0 ? fitting : keys.filter((key) => readable.some(({ readings }) => readings[key]));
  return {
    open,
    unclear: readable.find(({ readings }) => new Set(open.flatMap((key) => readings[key] ?? [])).size > 1),
  };
}

function choose(options: Option[], unclear: Cell, replies: string[], words: string): Option {
  const offered = options.filter(({ key }) => unclear.readings[key]);
  const choice = chosen(offered, replies);
  if (!choice) throw question(offered, words, `Row ${unclear.row + 1} has ${quoted(unclear.text)}. `);
  return choice;
}

export function dateOrder(cells: Cell[], replies: string[]): Convention {
  // A short year comes first only with dashes, or where that puts the dates in fewer years, as with 25/03/14 and 25/03/17.
  const years = (key: string): number =>
    new Set(cells.flatMap(({ readings }) => readings[key]?.slice(0, 4) ?? [])).size;
  const yearMayLead = years("ymd") < years("dmy") || cells.some(({ text }) => /^\d\d-/.test(text));
  const options = DATE_ORDERS.filter(({ key }) => key !== "ymd" || yearMayLead);
  const { open, unclear } = narrow(
    options.map(({ key }) => key),
    cells,
  );
  if (!unclear) return { key: open[0] ?? "" };
  // Where dates have dots the day comes first, unless a row says otherwise.
  const hasDots = /^\d+\. ?\d/.test(unclear.text) && cells.every(({ readings }) => readings.dmy || !readings.mdy);
  const { key, label } = choose(
    options,
    unclear,
    hasDots ? ["day first", ...replies] : replies,
    "How are the file's dates written",
  );
  return { key, note: `I read the dates ${label}.` };
}

export function decimalMark(cells: Cell[], replies: string[]): Convention {
  const { open, unclear } = narrow([".", ","], cells);
  if (!unclear) return { key: open[0] ?? "" };
  const option = (key: string, alias: string): Option => ({
    key,
    alias,
    label: /\d([.,])\d/.exec(unclear.text)?.[1] === key ? "decimals" : "thousands",
  });
  const { key, alias } = choose(
    [option(".", "decimal point"), option(",", "decimal comma")],
    unclear,
    replies,
    "What does that mark set off",
  );
  return { key, note: `I read the amounts with a ${alias}.` };
}

/** A cell that does not keep the convention still counts if it has just one reading. */
export const readingOf = ({ readings }: Cell, { key }: Convention): string | undefined =>
  readings[key] ?? (new Set(Object.values(readings)).size === 1 ? Object.values(readings)[0] : undefined);
