import { quoted } from "../text/clean.ts";
import { isDay, readCurrency, readMoney } from "./cells.ts";
import { currencyIn, isHeading, isPlainHeading, wordsOf } from "./headings.ts";
import { chosen, FileProblem, question } from "./question.ts";
import { filled } from "./table.ts";

/** Finds the columns that matter, by their headings or else by their cells. */

/** How many of a column's cells are looked at. */
const SAMPLE = 40;
const CODE = /^([A-Z]{3}|[a-z]{3}|\p{Sc})$/u;
const DEBIT = /^\s*(d|dr|debit|s|soll|af)\s*$/i;
export const CREDIT = /^\s*(c|cr|credit|h|haben|bij)\s*$/i;

type Role = "amount" | "currency" | "date";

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
  /** Says of each amount whether it is a debit or a credit. */
  side?: Column;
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
  const find = (role: Role, fits: (cell: string, named: boolean) => boolean, among = all): Column | undefined => {
    const free = among.filter((column) => !taken.has(column));
    const named = free.filter(({ heading }) => isHeading(role, heading));
    const isOther = ({ heading }: Column): boolean =>
      isHeading("count", heading) || (role !== "amount" && isPlainHeading("amount", heading));
    const fitting = free.filter((column) =>
      named.includes(column)
        ? share(column, (cell) => fits(cell, true)) > 0
        : !isOther(column) && share(column, (cell) => fits(cell, false)) > 0.5,
    );
    const plain = fitting.filter(({ heading }) => isPlainHeading(role, heading));
    const bare = plain.filter(({ heading }) => heading.toLowerCase() === role);
    // A column that is named so and holds nothing of the kind is still the one: its rows are then named as faulty.
    const empty = named.filter(({ heading }) => isPlainHeading(role, heading));
    const found = [bare, plain, fitting, empty].find(({ length }) => length > 0) ?? [];
    const column = chosen(fitting, replies) ?? (found.length > 1 ? undefined : found[0]);
    if (!column && found.length > 1) throw question(found, `Which column holds the ${role}`);
    taken.add(column);
    return column;
  };

  const date = find("date", isDay);
  const amount = find("amount", (cell) => readMoney(cell) !== undefined);
  // "Original currency" is that of "Original amount".
  const qualifierOf = ({ heading }: Column): string | undefined => /^(\S+) /.exec(wordsOf(heading))?.[1];
  const isOfOther = (column: Column): boolean =>
    !!qualifierOf(column) &&
    all.some(
      (other) => other !== amount && isHeading("amount", other.heading) && qualifierOf(other) === qualifierOf(column),
    );
  const isCurrency = (cell: string, named: boolean): boolean =>
    (named || CODE.test(cell.trim())) && readCurrency(cell).length > 0;
  const namesOwn = /^[a-z]{3}$/i.test(currencyIn(amount?.heading ?? "") ?? "");
  const currency = namesOwn
    ? undefined
    : find(
        "currency",
        isCurrency,
        all.filter((column) => !isOfOther(column)),
      );
  const side = all.find(
    (column) =>
      share(column, (cell) => DEBIT.test(cell) || CREDIT.test(cell)) === 1 &&
      entries.some((row) => DEBIT.test(row[column.index] ?? "")),
  );
  if (!amount || entries.length === 0)
    throw new FileProblem(
      "I found no amounts in that file. Please send a CSV with the columns date, amount and currency.",
    );
  return { amount, currency, date, side };
}
