import { fold } from "../text/clean.ts";
import { isNear } from "./arithmetic.ts";
import { isHeading } from "./headings.ts";
import type { Reason } from "./question.ts";
import type { Row } from "./sheet.ts";
import { filled } from "./table.ts";

/** Finds the rows that are totals or balances. */

const TOTAL =
  /\b((grand|sub)\W?)?(totals?|totale|totaal|sum|somme|suma|turnover)\b|\w*summe\b|\b(ins)?gesamt\w*|\w*ergebnis\b/;
const BALANCE =
  /^\W*((opening|closing|starting|beginning|ending|previous) balance|balance (brought|carried|forward)|(anfangs|end|alter |neuer )?(kontostand|saldo(?! \p{L}))|saldovortrag|(average|durchschnitt|mittelwert)$)\b/u;

const A_TOTAL = "It looks like a total or a balance.";

export interface Counted extends Row {
  amount?: string;
  from?: string;
  /** The file has dates, and this row has none. */
  lacksDate: boolean;
}

const signOf = (amount = ""): string => (amount.startsWith("-") ? "-" : "+");

/** The running sums of some rows: by currency, by sign, and of them all as plain numbers. */
class Sums {
  readonly #sums = new Map<string | undefined, { sum: number; count: number }>();

  add({ amount, from }: Counted): void {
    const value = Number(amount);
    for (const key of [from, "all", signOf(amount)]) {
      const { sum = 0, count = 0 } = this.#sums.get(key) ?? {};
      this.#sums.set(key, { sum: sum + value, count: value === 0 ? count : count + 1 });
    }
  }

  /** How many rows add up to this one's amount, or 0. A total that is named so may have lost its sign, or be that of one sign. */
  addends({ amount, from }: Counted, isNamed: boolean, within?: number): number {
    const value = Number(amount);
    return (isNamed ? [from, "all", "+", "-"] : [from, "all"]).reduce((most, key) => {
      const { sum = 0, count = 0 } = this.#sums.get(key) ?? {};
      return isNear(sum, value, within) || (isNamed && isNear(-sum, value, within)) ? Math.max(most, count) : most;
    }, 0);
  }
}

type Names = { name?: string; isBalance: boolean; mentionsBalance: boolean };

const namesByCells = new WeakMap<string[], Names>();

/** What a row's words call it. They are read once, because a file may be read in many ways. */
function namesOf({ cells }: Row): Names {
  const known = namesByCells.get(cells);
  if (known) return known;
  const texts = cells.filter((cell) => cell.length < 80 && /[a-z]{3}/i.test(cell)).map(fold);
  const names = {
    name: texts.find((text) => TOTAL.test(text)),
    isBalance: texts.some((text) => BALANCE.test(text)),
    mentionsBalance: texts.some((text) => isHeading("balance", text)),
  };
  namesByCells.set(cells, names);
  return names;
}

/** Whether a text such as "total amount" or "summe usd" says nothing but that it is a total. */
const saysOnlyTotal = (text: string, currency = ""): boolean =>
  !/\p{L}/u.test(text.replace(TOTAL, "").replace(fold(currency), "").replace("amount", ""));

/** Two rows that speak of a balance are balances if they differ by the payments between them. */
function provenBalances(rows: Counted[]): Set<Counted> {
  const proven = new Set<Counted>();
  let [last, between]: [Counted | undefined, number] = [undefined, 0];
  for (const row of rows) {
    if (!namesOf(row).mentionsBalance) {
      between += Number(row.amount);
      continue;
    }
    if (last && between !== 0 && isNear(Math.abs(Number(row.amount) - Number(last.amount)), Math.abs(between)))
      proven.add(last).add(row);
    [last, between] = [row, 0];
  }
  return proven;
}

/** The rows that each sum up the block above them, whatever they are called. They may be chance, unless there are several and one ends the file. */
function repeatedSubtotals(rows: Counted[]): Set<Counted> {
  const [subtotals, others] = [new Set<Counted>(), new Sums()];
  let block = new Sums();
  for (const row of rows) {
    if (block.addends(row, false) > 1 || (row === rows.at(-1) && others.addends(row, false) > 1)) {
      subtotals.add(row);
      block = new Sums();
    } else for (const sums of [block, others]) sums.add(row);
  }
  return subtotals.size > 1 && subtotals.has(rows.at(-1) as Counted) ? subtotals : new Set();
}

/**
 * A total is known by its arithmetic. Its name alone may be a shop's, and a sum alone may be chance.
 * A row that moves the running balance is a payment, whatever it adds up to.
 */
export function totals(
  rows: Counted[],
  voided: Map<Row, Reason>,
  balanceChanges: Map<number, number>,
  hasDates: boolean,
): { reasons: Map<Counted, Reason>; unmatched?: Counted } {
  const [reasons, all, withVoided, below] = [new Map<Counted, Reason>(), new Sums(), new Sums(), new Sums()];
  let [block, unmatched]: [Sums, Counted?] = [new Sums()];
  for (const row of rows.slice(1)) below.add(row);
  const isAlone = ({ cells }: Counted): boolean => filled(cells).length === 1;
  const [areAllAlone, byAmount] = [rows.every(isAlone), Map.groupBy(rows, ({ amount }) => amount)];
  const [balances, subtotals] = [provenBalances(rows), repeatedSubtotals(rows)];
  for (const [at, row] of rows.entries()) {
    const [{ name }, isLast] = [namesOf(row), at === rows.length - 1];
    const isBalance = namesOf(row).isBalance || balances.has(row);
    const isBare = row.lacksDate || (!areAllAlone && isAlone(row));
    const addendsWithin = (within?: number): number =>
      Math.max(...(at === 0 ? [below] : [block, all, withVoided]).map((sums) => sums.addends(row, !!name, within)));
    const addends = addendsWithin();
    const isOnlyName = !!name && saysOnlyTotal(name, row.from);
    // A shop such as "Total Wine" may well cost the same as the one row above it.
    const oneAddendIsEnough = !hasDates || (isLast && (isOnlyName || reasons.size > 0));
    const isMarked = name
      ? isBare || addends > (oneAddendIsEnough ? 0 : 1)
      : isBare && (addends > 1 || (isLast && isAlone(row)));
    const isAtEdge = isLast || at === 0;
    // Cents hardly add up by chance, unless a payment recurs after others have canceled out.
    const isNoChance = addends > 2 && !Number.isInteger(Number(row.amount)) && byAmount.get(row.amount)?.length === 1;
    const sure = isMarked || isBalance || (isAtEdge && isNoChance);
    const neighbour = rows[isLast ? at - 1 : 1]?.cells ?? [];
    const mayBeBalance = isAtEdge && row.cells.some((cell) => isHeading("balance", cell) && !neighbour.includes(cell));
    // With a date, "TOTAL" that adds up to nothing, even with rounding, is a fuel station.
    const mayBeTotal = name
      ? addendsWithin(0.05) > 0 || (isOnlyName && !(hasDates && name.trim() === "total"))
      : isNoChance || subtotals.has(row);
    const isBooked = !isBalance && !isBare && balanceChanges.get(row.row);
    if (!isBooked && (sure || mayBeTotal || mayBeBalance || (isAtEdge && addends > 1))) {
      reasons.set(row, { kind: "possible total rows", text: A_TOTAL, sure });
      if (isLast && isOnlyName && addends === 0) unmatched = row;
      // A closing balance is the sum of the rows and the opening balance.
      if (at === 0 && !name) withVoided.add(row);
      block = new Sums();
    } else for (const sums of voided.has(row) ? [withVoided] : [block, all, withVoided]) sums.add(row);
  }
  return { reasons, unmatched };
}
