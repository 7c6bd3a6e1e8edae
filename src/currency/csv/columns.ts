import { quoted } from "../text/clean.ts";
import { isDay, readCurrency, readMoney } from "./cells.ts";
import { isHeading, wordsOf } from "./headings.ts";
import { choose, FileProblem } from "./question.ts";
import { filled } from "./table.ts";

/** Finds the columns that matter, by their headings or else by their cells. */

/** How many of a column's cells are looked at. */
const SAMPLE = 40;

export interface Column {
  index: number;
  heading: string;
  /** How it is named to the user. */
  label: string;
}

export interface Columns {
  amount: Column;
  currency?: Column;
  date?: Column;
}

export function findColumns(headings: string[], entries: string[][], replies: string[]): Columns {
  const width = headings.length || Math.max(0, ...entries.map(({ length }) => length));
  const all = Array.from({ length: width }, (_, index): Column => {
    const heading = headings[index]?.trim() ?? "";
    const isUnique = headings.filter((other) => other.trim() === heading).length === 1;
    return { index, heading, label: heading && isUnique ? quoted(heading).slice(1, -1) : `column ${index + 1}` };
  });
  const share = ({ index }: Column, test: (cell: string) => boolean): number => {
    const cells = filled(entries.map((row) => row[index] ?? "")).slice(0, SAMPLE);
    return cells.filter((cell) => test(cell)).length / cells.length;
  };
  const taken = new Set<Column | undefined>();

  /** The first of these groups that has any column counts. Several columns in it are a question. */
  const find = (role: keyof Columns, fits: (cell: string, named?: boolean) => boolean): Column | undefined => {
    const free = all.filter((column) => !taken.has(column));
    const named = free.filter(({ heading }) => isHeading(role, heading));
    const fitting = named.filter((column) => share(column, (cell) => fits(cell, true)) > 0);
    const exact = fitting.filter(({ heading }) => wordsOf(heading) === role);
    const bare = exact.filter(({ heading }) => heading.toLowerCase() === role);
    const unnamed = free.filter((column) => !isHeading("count", column.heading) && share(column, fits) > 0.5);
    // A column that is named so and holds nothing of the kind is still the one: its rows are then named as faulty.
    const empty = named.filter(({ heading }) => /^\S+$/.test(wordsOf(heading)));
    const found = [bare, exact, fitting, unnamed, empty].find(({ length }) => length > 0) ?? [];
    const column = found.length > 1 ? choose(found, replies, `Which column holds the ${role}`) : found[0];
    taken.add(column);
    return column;
  };

  const date = find("date", isDay);
  const currency = find("currency", (cell) => readCurrency(cell).length > 0);
  const amount = find("amount", (cell) => readMoney(cell) !== undefined);
  if (!amount || entries.length === 0)
    throw new FileProblem(
      "I found no amounts in that file. Please send a CSV with the columns date, amount and currency.",
    );
  return { amount, currency, date };
}
