import { isHeading } from "./headings.ts";
import { type Column, cellOf, type Row, type Sheet } from "./sheet.ts";

/** Checks what a file's columns have to do with each other. A relation counts if it holds under either decimal mark. */

type Amounts = { column: Column; credits?: Column };

const CHECKED_ROWS = 60;

/** A few rows may be off, such as a total or a payment that was reverted. */
const MOST = 0.75;

export const isNear = (a: number, b: number, within = 0.005): boolean => Math.abs(a - b) < within;

/** A tax is rounded on its own, so a sum with it may be a cent off. */
const ROUNDING = 0.015;

const mostOf = (results: boolean[]): boolean => results.filter(Boolean).length >= Math.max(1, results.length * MOST);

const MARKS = [".", ","];

/** Whether `sum` is `first` plus `second`, which must not be zero throughout. */
export const addsUp = (sheet: Sheet, first: Column, second: Column, sum: Column): boolean =>
  MARKS.some((mark) => {
    const rows = sheet.rows
      .slice(0, CHECKED_ROWS)
      .map((row) => [first, second, sum].map((column) => sheet.number(row, column, mark)));
    return rows.some(([a, b]) => a && b) && mostOf(rows.map(([a = 0, b = 0, c = 0]) => isNear(a + b, c, ROUNDING)));
  });

/** If `balance` moves by `amount`, or by its `credits`, from row to row, gives how it moved with each such row, and 0 where it stood still. */
export function balanceChanges(
  sheet: Sheet,
  balance: Column,
  { column: amount, credits }: Amounts,
  rows = sheet.rows.slice(0, CHECKED_ROWS),
): Map<Row, number> | undefined {
  for (const mark of MARKS) {
    for (const older of [-1, 1]) {
      const changes = rows.flatMap((row, at): [Row, number][] => {
        const other = rows[at + older];
        return other ? [[row, sheet.number(row, balance, mark) - sheet.number(other, balance, mark)]] : [];
      });
      const fits = ([row, change]: [Row, number]): boolean =>
        change !== 0 &&
        // A total has no balance, and so would seem to have emptied the account.
        !!cellOf(row, balance) &&
        [amount, credits].some(
          (column) => column && isNear(Math.abs(change), Math.abs(sheet.number(row, column, mark))),
        );
      // A column that is named as a balance may stand still in any number of rows, such as authorizations.
      const judged = isHeading("balance", balance.heading) ? changes.filter(([, change]) => change !== 0) : changes;
      if (mostOf(judged.map(fits))) return new Map(changes.filter((change) => fits(change) || change[1] === 0));
    }
  }
  return undefined;
}

/** By row, the changes of the column that is named as a balance. */
export function runningBalance(sheet: Sheet, amounts: Amounts): Map<number, number> {
  const balance = sheet.columns.find(({ heading }) => isHeading("balance", heading));
  const changes = balance && balanceChanges(sheet, balance, amounts, sheet.rows);
  return new Map([...(changes ?? [])].map(([{ row }, change]) => [row, change]));
}
