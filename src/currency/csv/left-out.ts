import { fold, listed, quoted } from "../text/clean.ts";
import type { AmountSource } from "./amount-column.ts";
import { isNear, runningBalance } from "./arithmetic.ts";
import { isHeading, isPlainHeading } from "./headings.ts";
import { question } from "./question.ts";
import { cellOf, type Row, type Sheet, shareOf } from "./sheet.ts";
import { filled } from "./table.ts";

/** Finds the rows that are no payments: those that did not go through, totals and balances. */

const VOID =
  /\b(reverted|reversed|declined|cancell?ed|failed|failure|refused|rejected|void(ed)?|denied|expired|deleted|storniert|abgelehnt|fehlgeschlagen|abgebrochen|annulee?|refusee?|rechazad[oa]|cancelad[oa]|anulad[oa])\b/;
const SETTLED =
  /(?<!\b(not|non?|nicht) )\b(complet\w*|book(ed)?|settled|(un)?cleared|reconciled|posted|paid|succe\w*|approved|authori[sz]ed|submitted|reimbursed|processed|gebucht|bezahlt|abgeschlossen|genehmigt|termine|pagad[oa])\b|成功/;
const UNSETTLED = /\b(pending|refunded|returned|draft|vorgemerkt|ausstehend|en attente|pendiente)\b/;

const TOTAL =
  /\b((grand|sub)\W?)?(totals?|totale|totaal|sum|somme|suma|turnover)\b|\w*summe\b|\b(ins)?gesamt\w*|\w*ergebnis\b/;
const BALANCE =
  /^\W*((opening|closing|starting|beginning|ending|previous) balance|balance (brought|carried|forward)|(anfangs|end|alter |neuer )?(kontostand|saldo(?! \p{L}))|saldovortrag)\b/u;

const A_TOTAL = "It looks like a total or a balance.";

/** A user's correction, such as "include row 5", "exclude rows 3, 7-9" or "include pending rows". */
export const ROW_CHOICE = /^(include|exclude) (?:rows? ([\d, -]+)|(.+ rows|rows like row \d+))$/;

export interface Counted extends Row {
  amount?: string;
  from?: string;
  /** The file has dates, and this row has none. */
  lacksDate: boolean;
}

/** Why a row may be left out. `kind` names such rows in a choice, and one that is not `sure` is asked about. */
type Reason = { kind: string; text: string; sure: boolean };

const UNBOOKED: Reason = { kind: "unbooked rows", text: "It does not change the balance.", sure: false };

function byStatus(sheet: Sheet, rows: Counted[]): Map<Counted, Reason> {
  const reasons = new Map<Counted, Reason>();
  const wordsOf = (cell: string): string => fold(cell).replaceAll("_", " ");
  const isState = (cell: string): boolean =>
    cell.length < 25 && [SETTLED, VOID, UNSETTLED].some((words) => words.test(wordsOf(cell)));
  for (const column of sheet.columns) {
    const { heading, sample } = column;
    // "Sync status" and "State" may be about something else. Without any such heading, a column of states holds nothing else.
    const isStatus =
      isPlainHeading("status", heading) ||
      (isHeading("state", heading) && rows.some((row) => isState(cellOf(row, column)))) ||
      (shareOf(column, isState) === 1 && sample.some((cell) => SETTLED.test(wordsOf(cell))));
    // A column such as "Voided" says yes or no.
    const isFlag = VOID.test(wordsOf(heading));
    if (!isStatus && !isFlag) continue;
    const textOf = (row: Counted): string =>
      isFlag ? (/^(true|yes|ja|[xy])$/i.test(cellOf(row, column)) ? heading : "") : cellOf(row, column);
    const groups = [...Map.groupBy(rows, textOf)];
    const notVoid = groups.flatMap(([text, alike]) => (VOID.test(wordsOf(text)) ? [] : alike)).length;
    for (const [text, alike] of groups) {
      const state = wordsOf(text);
      const [sure, word] = [VOID.test(state), (VOID.exec(state) ?? UNSETTLED.exec(state))?.[0]];
      // A state that is not known to be good is asked about, unless most of the rows that are not void have it.
      const isGood = word
        ? alike.length === rows.length
        : SETTLED.test(state) || state === "ok" || alike.length > notVoid / 2;
      if (!text || (isGood && !sure)) continue;
      // A choice can reach a model, so it never quotes a cell.
      const kind = word ? `${word} rows` : `rows like row ${(alike[0]?.row ?? 0) + 1}`;
      for (const row of alike)
        if (!reasons.get(row)?.sure) reasons.set(row, { kind, sure, text: `It is marked ${quoted(text)}.` });
    }
  }
  return reasons;
}

const signOf = (amount = ""): string => (amount.startsWith("-") ? "-" : "+");

/** The running sums of some rows: by currency, by sign, and of them all as plain numbers. */
class Sums {
  readonly #sums = new Map<string | undefined, { sum: number; count: number }>();

  add({ amount, from }: Counted): void {
    const value = Number(amount);
    for (const key of [from, "all", signOf(amount)]) {
      const { sum = 0, count = 0 } = this.#sums.get(key) ?? {};
      this.#sums.set(key, { sum: sum + value, count: count + 1 });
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

const namesByCells = new WeakMap<string[], { name?: string; isBalance: boolean }>();

/** What a row's words call it. They are read once, because a file may be read in many ways. */
function namesOf({ cells }: Row): { name?: string; isBalance: boolean } {
  const known = namesByCells.get(cells);
  if (known) return known;
  const texts = cells.filter((cell) => cell.length < 80 && /[a-z]{3}/i.test(cell)).map(fold);
  const names = { name: texts.find((text) => TOTAL.test(text)), isBalance: texts.some((text) => BALANCE.test(text)) };
  namesByCells.set(cells, names);
  return names;
}

/**
 * A total is known by its arithmetic. Its name alone may be a shop's, and a sum alone may be chance.
 * A row that moves the running balance is a payment, whatever it adds up to.
 */
function totals(
  rows: Counted[],
  voided: Map<Counted, Reason>,
  balanceChanges: Map<number, number>,
  hasDates: boolean,
): { reasons: Map<Counted, Reason>; unmatched?: Counted } {
  const [reasons, all, withVoided, below] = [new Map<Counted, Reason>(), new Sums(), new Sums(), new Sums()];
  let [block, unmatched]: [Sums, Counted?] = [new Sums()];
  for (const row of rows.slice(1)) below.add(row);
  const isAlone = ({ cells }: Counted): boolean => filled(cells).length === 1;
  const [areAllAlone, byAmount] = [rows.every(isAlone), Map.groupBy(rows, ({ amount }) => amount)];
  for (const [at, row] of rows.entries()) {
    const [{ name, isBalance }, isLast] = [namesOf(row), at === rows.length - 1];
    const isBare = row.lacksDate || (!areAllAlone && isAlone(row));
    const addendsWithin = (within?: number): number =>
      Math.max(...(at === 0 ? [below] : [block, all, withVoided]).map((sums) => sums.addends(row, !!name, within)));
    const addends = addendsWithin();
    const isOnlyName = !!name && !/\p{L}/u.test(name.replace(TOTAL, ""));
    const isMarked = name
      ? isBare || addends > (isLast || !hasDates ? 0 : 1)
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
      : isNoChance;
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

/** By row, why it is left out. `unmatched` is the file's own total, if its rows do not add up to that. */
export function leftOut(
  sheet: Sheet,
  amounts: AmountSource,
  rows: Counted[],
  hasDates: boolean,
  replies: string[],
): { reasons: Map<number, string>; unmatched?: Counted } {
  const [voided, changes] = [byStatus(sheet, rows), runningBalance(sheet, amounts)];
  const { reasons: found, unmatched } = totals(
    rows.filter(({ amount }) => amount),
    voided,
    changes,
    hasDates,
  );
  const corrections = replies.flatMap((reply) => {
    const [, verb, numbers, kind] = ROW_CHOICE.exec(fold(reply).trim()) ?? [];
    const ranges = numbers?.match(/\d+(-\d+)?/g)?.map((range) => range.split("-").map(Number));
    return verb ? { includes: verb === "include", ranges, kind } : [];
  });
  const reasonOf = (row: Counted): Reason | undefined =>
    voided.get(row) ?? found.get(row) ?? (changes.get(row.row) === 0 && Number(row.amount) ? UNBOOKED : undefined);
  const correctionOf = (row: Counted): (typeof corrections)[0] | undefined =>
    corrections.findLast(
      ({ ranges, kind }) =>
        ranges?.some(([first = 0, last = first]) => row.row + 1 >= first && row.row < last) ??
        kind === reasonOf(row)?.kind,
    );

  const doubtful = rows.filter((row) => reasonOf(row)?.sure === false && !correctionOf(row));
  const doubt = doubtful[0] && reasonOf(doubtful[0]);
  if (doubt) {
    const { kind } = doubt;
    const numbers = doubtful.filter((row) => reasonOf(row)?.kind === kind).map(({ row }) => String(row + 1));
    const named = listed(numbers.length > 5 ? [...numbers.slice(0, 4), "more"] : numbers);
    const options = ["include", "exclude"].map((verb) => ({ label: `${verb} ${kind}` }));
    const example = `${numbers.length > 1 ? "Rows" : "Row"} ${named} may be no payment. ${doubt.text} `;
    throw question(options, "What shall I do", example);
  }
  const reasons = rows.flatMap((row): [number, string][] => {
    const [correction, text] = [correctionOf(row), reasonOf(row)?.text];
    return correction?.includes || !(correction || text) ? [] : [[row.row, text ?? "You asked to leave it out."]];
  });
  return { reasons: new Map(reasons), unmatched };
}
