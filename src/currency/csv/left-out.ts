import { fold, listed } from "../text/clean.ts";
import type { AmountSource } from "./amount-column.ts";
import { runningBalance } from "./arithmetic.ts";
import { question, type Reason } from "./question.ts";
import type { Sheet } from "./sheet.ts";
import { notGoneThrough } from "./states.ts";
import { type Counted, totals } from "./totals.ts";

/** Decides which rows are no payments, from what the file shows and what the user has said. */

/** A user's correction, such as "include row 5", "exclude rows 3, 7-9" or "include pending rows". */
export const ROW_CHOICE = /^(include|exclude) (?:rows? ([\d, -]+)|(.+ rows|rows like row \d+))$/;

const UNBOOKED: Reason = { kind: "unbooked rows", text: "It does not change the balance.", sure: false };

/** By row, why it is left out. `unmatched` is the file's own total, if its rows do not add up to that. */
export function leftOut(
  sheet: Sheet,
  amounts: AmountSource,
  rows: Counted[],
  hasDates: boolean,
  replies: string[],
): { reasons: Map<number, string>; unmatched?: Counted } {
  const [voided, changes] = [notGoneThrough(sheet, rows), runningBalance(sheet, amounts)];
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
