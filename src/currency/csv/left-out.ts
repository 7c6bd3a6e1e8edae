import { fold, listed, quoted } from "../text/clean.ts";
import { isNear } from "./arithmetic.ts";
import { isHeading } from "./headings.ts";
import { question } from "./question.ts";
import { cellOf, type Row, type Sheet, shareOf } from "./sheet.ts";
import { filled } from "./table.ts";

/** Finds the rows that are no payments: those that did not go through, totals and balances. */

const VOID =
  /\b(reverted|reversed|declined|cancell?ed|failed|rejected|void(ed)?|denied|expired|deleted|storniert|abgelehnt|fehlgeschlagen|abgebrochen|annulee?|refusee?|rechazad[oa]|cancelad[oa]|anulad[oa])\b/;
const SETTLED = /\b(completed|booked|settled|cleared|posted|gebucht)\b/;
const UNSETTLED = /\b(pending|refunded|returned|draft|vorgemerkt|ausstehend|en attente|pendiente)\b/;

const TOTAL = /\b((grand|sub)\W?)?(totals?|totale|totaal|sum|somme|suma)\b|\w*summe\b|\b(ins)?gesamt\w*|\w*ergebnis\b/;
const BALANCE =
  /\b(opening|closing|starting|beginning|ending|previous) balance|balance (brought|carried|forward)|(anfangs|end|alter |neuer )saldo|saldovortrag|kontostand/;

const A_TOTAL = "It looks like a total or a balance.";

/** A user's correction, such as "include row 5", "exclude rows 3, 4" or "include pending rows". */
export const ROW_CHOICE = /^(include|exclude) (?:rows? ([\d, ]+)|(.+) rows)$/;

export interface Counted extends Row {
  amount?: string;
  from?: string;
  /** The file has dates, and this row has none. */
  lacksDate: boolean;
}

/** Why a row may be left out. `kind` names such rows in a choice, and one that is not `sure` is asked about. */
type Reason = { kind: string; text: string; sure: boolean };

function byStatus(sheet: Sheet, rows: Counted[]): Map<Counted, Reason> {
  const reasons = new Map<Counted, Reason>();
  for (const column of sheet.columns) {
    const isNamed = isHeading("status", column.heading);
    // Without such a heading, a column of states is known by holding nothing else.
    const isState = (cell: string): boolean =>
      cell.length < 25 && [SETTLED, VOID, UNSETTLED].some((words) => words.test(fold(cell)));
    const isStatus =
      isNamed || (shareOf(column, isState) === 1 && column.sample.some((cell) => SETTLED.test(fold(cell))));
    const states = isStatus ? rows.map((row) => fold(cellOf(row, column))) : [];
    const isAllAlike = new Set(states).size === 1;
    for (const [at, state] of states.entries()) {
      const [row, sure] = [rows[at] as Counted, VOID.test(state)];
      if (sure || (UNSETTLED.test(state) && !isAllAlike))
        reasons.set(row, {
          kind: (sure ? VOID : UNSETTLED).exec(state)?.[0] ?? state,
          sure,
          text: `It is marked ${quoted(cellOf(row, column))}.`,
        });
    }
  }
  return reasons;
}

/** The running sums of some rows: by currency, and of them all as plain numbers. */
class Sums {
  readonly #sums = new Map<string | undefined, { sum: number; count: number }>();

  add({ amount, from }: Counted): void {
    for (const key of new Set([from, undefined])) {
      const { sum = 0, count = 0 } = this.#sums.get(key) ?? {};
      this.#sums.set(key, { sum: sum + Number(amount), count: count + 1 });
    }
  }

  /** How many rows add up to this one's amount, or 0. A total that is named so may have lost its sign. */
  addends({ amount, from }: Counted, anySign: boolean): number {
    const fits = (sum: number): boolean => isNear(sum, Number(amount)) || (anySign && isNear(-sum, Number(amount)));
    return Math.max(
      ...[from, undefined]
        .map((key) => this.#sums.get(key))
        .map((found) => (found && fits(found.sum) ? found.count : 0)),
    );
  }
}

/** A total is known by its arithmetic. Its name alone may be a shop's, and a sum alone may be chance. */
function totals(
  rows: Counted[],
  voided: Map<Counted, Reason>,
  hasDates: boolean,
): { reasons: Map<Counted, Reason>; unmatched?: Counted } {
  const [reasons, all, withVoided, below] = [new Map<Counted, Reason>(), new Sums(), new Sums(), new Sums()];
  let [block, unmatched]: [Sums, Counted?] = [new Sums()];
  for (const row of rows.slice(1)) below.add(row);
  const isAlone = ({ cells }: Counted): boolean => filled(cells).length === 1;
  for (const [at, row] of rows.entries()) {
    const texts = row.cells.filter((cell) => cell.length < 80 && /[a-z]{3}/i.test(cell)).map(fold);
    const [name, isLast] = [texts.find((text) => TOTAL.test(text)), at === rows.length - 1];
    const isBare = row.lacksDate || (isAlone(row) && !rows.every(isAlone));
    const addends = Math.max(
      ...(at === 0 ? [below] : [block, all, withVoided]).map((sums) => sums.addends(row, !!name)),
    );
    const isOnlyName = !!name && !/\p{L}/u.test(name.replace(TOTAL, ""));
    const isMarked = name
      ? isBare || addends > (isLast || !hasDates ? 0 : 1)
      : isBare && (addends > 1 || (isLast && isAlone(row)));
    const addsUpAtEdge = (isLast || at === 0) && addends > 1;
    const sure =
      isMarked ||
      texts.some((text) => BALANCE.test(text)) ||
      (addsUpAtEdge && addends > 2 && !Number.isInteger(Number(row.amount)));
    // With a date, "TOTAL" that adds up to nothing is a fuel station.
    if (sure || addsUpAtEdge || (isOnlyName && !(hasDates && name.trim() === "total"))) {
      reasons.set(row, { kind: "possible total", text: A_TOTAL, sure });
      if (isLast && isOnlyName && addends === 0) unmatched = row;
      block = new Sums();
    } else for (const sums of voided.has(row) ? [withVoided] : [block, all, withVoided]) sums.add(row);
  }
  return { reasons, unmatched };
}

/** By row, why it is left out. `unmatched` is the file's own total, if its rows do not add up to that. */
export function leftOut(
  sheet: Sheet,
  rows: Counted[],
  hasDates: boolean,
  replies: string[],
): { reasons: Map<number, string>; unmatched?: Counted } {
  const voided = byStatus(sheet, rows);
  const { reasons: found, unmatched } = totals(
    rows.filter(({ amount }) => amount),
    voided,
    hasDates,
  );
  const corrections = replies.flatMap((reply) => {
    const [, verb, numbers, kind] = ROW_CHOICE.exec(fold(reply).trim()) ?? [];
    return verb ? { includes: verb === "include", rows: numbers?.match(/\d+/g)?.map(Number), kind } : [];
  });
  const reasonOf = (row: Counted): Reason | undefined => voided.get(row) ?? found.get(row);
  const correctionOf = (row: Counted): (typeof corrections)[0] | undefined =>
    corrections.findLast(({ rows, kind }) => rows?.includes(row.row + 1) ?? kind === reasonOf(row)?.kind);

  const doubtful = rows.filter((row) => reasonOf(row)?.sure === false && !correctionOf(row));
  const kind = doubtful[0] && reasonOf(doubtful[0])?.kind;
  if (kind) {
    const numbers = doubtful.filter((row) => reasonOf(row)?.kind === kind).map(({ row }) => String(row + 1));
    const named = listed(numbers.length > 5 ? [...numbers.slice(0, 4), "more"] : numbers);
    const options = ["include", "exclude"].map((verb) => ({ label: `${verb} ${kind} rows` }));
    throw question(options, "What shall I do", `${numbers.length > 1 ? "Rows" : "Row"} ${named} may be no payment. `);
  }
  const reasons = rows.flatMap((row): [number, string][] => {
    const [correction, text] = [correctionOf(row), reasonOf(row)?.text];
    return correction?.includes || !(correction || text) ? [] : [[row.row, text ?? "You asked to leave it out."]];
  });
  return { reasons: new Map(reasons), unmatched };
}
