import { fold, quoted } from "../text/clean.ts";
import { isHeading, isPlainHeading } from "./headings.ts";
import type { Reason } from "./question.ts";
import { type Column, cellOf, type Row, type Sheet, shareOf } from "./sheet.ts";

/** Finds the payments that did not go through, or may not have. */

const VOID =
  /\b(reverted|reversed|declined?|cancell?ed|failed|failure|refused|rejected|void(ed)?|denied|expired|deleted|storniert|storno|abgelehnt|fehlgeschlagen|abgebrochen|annulee?|refusee?|rechazad[oa]|cancelad[oa]|anulad[oa])\b/;
const SETTLED =
  /(?<!\b(not|non?|nicht) )\b(complet\w*|book(ed)?|settled|(un)?cleared|reconciled|posted|paid|succe\w*|approved|authori[sz]ed|submitted|reimbursed|processed|gebucht|bezahlt|abgeschlossen|genehmigt|termine|pagad[oa])\b|成功/;
const UNSETTLED = /\b(pending|refunded|returned|draft|vorgemerkt|ausstehend|en attente|pendiente)\b/;

const YES = /^(true|yes|ja|[xy])$/i;
const NO = /^(false|no|nein|n|0)$/i;

const wordsOf = (cell: string): string => fold(cell).replaceAll("_", " ");

const isState = (cell: string): boolean =>
  cell.length < 25 && [SETTLED, VOID, UNSETTLED].some((words) => words.test(wordsOf(cell)));

/** A choice can reach a model, so it never quotes a cell. */
const kindOf = (word: string | undefined, [first]: Row[]): string =>
  word ? `${word} rows` : `rows like row ${(first?.row ?? 0) + 1}`;

/** "Sync status" and "State" may be about something else. Without any such heading, a column of states holds nothing else. */
const holdsStates = (column: Column, rows: Row[]): boolean =>
  isPlainHeading("status", column.heading) ||
  (isHeading("state", column.heading) && rows.some((row) => isState(cellOf(row, column)))) ||
  (shareOf(column, isState) === 1 && column.sample.some((cell) => SETTLED.test(wordsOf(cell))));

function byState(column: Column, rows: Row[]): [Row[], Reason][] {
  const groups = [...Map.groupBy(rows, (row) => cellOf(row, column))];
  const notVoid = groups.flatMap(([text, alike]) => (VOID.test(wordsOf(text)) ? [] : alike)).length;
  return groups.flatMap(([text, alike]): [Row[], Reason][] => {
    const state = wordsOf(text);
    const [sure, word] = [VOID.test(state), (VOID.exec(state) ?? UNSETTLED.exec(state))?.[0]];
    // A state that is not known to be good is asked about, unless most of the rows that are not void have it.
    const isGood = word
      ? alike.length === rows.length
      : SETTLED.test(state) || state === "ok" || alike.length > notVoid / 2;
    if (!text || (isGood && !sure)) return [];
    return [[alike, { kind: kindOf(word, alike), sure, text: `It is marked ${quoted(text)}.` }]];
  });
}

/** Reads a column such as "Voided", "Decline reason" or "Successful", or a kind such as "Declined card payment". */
function byOtherSigns(column: Column, rows: Row[]): [Row[], Reason][] {
  const heading = wordsOf(column.heading);
  const marked = (test: (cell: string) => boolean, sure: boolean, text: string): [Row[], Reason] => {
    const alike = rows.filter((row) => test(cellOf(row, column)));
    return [alike, { kind: kindOf(VOID.exec(heading)?.[0], alike), sure, text }];
  };
  if (VOID.test(heading)) {
    const text = `It is marked ${quoted(column.heading)}.`;
    const saysMore = (cell: string): boolean => /[\p{L}1-9]/u.test(cell) && !NO.test(cell);
    return [marked((cell) => YES.test(cell), true, text), marked(saysMore, false, text)];
  }
  if (/^(is )?succe\w*$/.test(heading)) return [marked((cell) => NO.test(cell), true, "It was not successful.")];
  if (!isHeading("kind", column.heading)) return [];
  return [marked((cell) => VOID.test(wordsOf(cell)), false, `Its "${column.label}" says that it did not go through.`)];
}

export function notGoneThrough(sheet: Sheet, rows: Row[]): Map<Row, Reason> {
  const reasons = new Map<Row, Reason>();
  for (const column of sheet.columns)
    for (const [alike, reason] of (holdsStates(column, rows) ? byState : byOtherSigns)(column, rows))
      for (const row of alike) if (!reasons.get(row)?.sure) reasons.set(row, reason);
  return reasons;
}
