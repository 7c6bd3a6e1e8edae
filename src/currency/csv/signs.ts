import { Exact } from "../rates/money.ts";
import { fold, quoted } from "../text/clean.ts";
import type { AmountSource } from "./amount-column.ts";
import { runningBalance } from "./arithmetic.ts";
import { CREDIT_WORDS, DEBIT_WORDS, isHeading } from "./headings.ts";
import { type Choice, chosen, question } from "./question.ts";
import { type Column, cellOf, type Row, type Sheet, shareOf } from "./sheet.ts";

/** Gives amounts their signs. Those that have signs keep them, and otherwise credits are negative. */

const DEBIT = new RegExp(`^(${DEBIT_WORDS}|d|dr|db|dbit|s|out|expense|sent|支出|-)$`);
const CREDIT = new RegExp(`^(${CREDIT_WORDS}|c|cr|crdt|k|h|in|income|received|收入|\\+)$`);
const KIND_OF_CREDIT = new RegExp(`^(${CREDIT_WORDS}|income|refund|(payment|money|transfer) received)$`);
const REFUND =
  /(\b|_)(refund|return|reversal|cashback|credit.(note|memo)|(ruck)?erstattung|storno|remboursement|reembolso)(\b|_)/;

export const CREDIT_SIGNS = [{ label: "credits are negative" }, { label: "credits are positive" }];

export const AS_WRITTEN = { label: "keep the signs" };

export interface Signed extends Row {
  amount?: string;
  /** It stands in the column of credits. */
  inCredits: boolean;
}

const says = (words: RegExp, cell: string): boolean => words.test(fold(cell.trim()));

/** A column that says of each row whether it is a debit or a credit. "Credit" under "Payment method" is a card. */
const isSideColumn = (column: Column): boolean =>
  !isHeading("method", column.heading) && shareOf(column, (cell) => says(DEBIT, cell) || says(CREDIT, cell)) === 1;

function sideColumn(sheet: Sheet): Column | undefined {
  // A column with one side alone may mean "cleared" by "C", or a country by "IN" or "CR", unless its heading is like "D/C".
  const has = (column: Column, words: RegExp): boolean => sheet.rows.some((row) => says(words, cellOf(row, column)));
  const isSure = (column: Column): boolean =>
    column.heading.includes("/") ||
    (has(column, DEBIT) && has(column, CREDIT)) ||
    !has(column, column.fill < 1 ? /^(.|in|sent|received)$/ : /^(..?|sent|received)$/);
  return sheet.columns.find((column) => isSideColumn(column) && isSure(column));
}

const sidesOf = (row: Row | undefined): Choice[] =>
  ["debit", "credit"].map((side) => ({ label: `row ${(row?.row ?? 0) + 1} is a ${side}` }));

/** Makes a test of whether a row is a credit, if the file shows that. */
function creditTest(
  sheet: Sheet,
  source: AmountSource,
  rows: Signed[],
  replies: string[],
  hasSigns: boolean,
): ((row: Signed) => boolean) | undefined {
  if (source.credits && !source.isSum) return ({ inCredits }) => inCredits;
  const side = sideColumn(sheet);
  if (side) return (row) => says(CREDIT, cellOf(row, side));
  if (hasSigns) return undefined;

  const changes = [...runningBalance(sheet, source)];
  if (changes.some(([, change]) => change > 0) && changes.some(([, change]) => change < 0)) {
    const rose = new Map(changes.map(([row, change]) => [row, change > 0]));
    // The oldest row has no balance before it.
    const oldest = rows.find(({ row, amount }) => amount && !rose.has(row));
    const sides = sidesOf(oldest);
    const choice = chosen(sides, replies);
    if (oldest && !choice)
      throw question(sides, "The amounts have no signs, and the balance shows those of the later rows. Which is right");
    return ({ row }) => rose.get(row) ?? choice === sides[1];
  }

  // Two letters under a heading such as "B/A" are the sides in some language, or something else.
  const lettered = sheet.columns.find(
    ({ heading, sample }) =>
      heading.includes("/") && new Set(sample).size === 2 && sample.every((cell) => /^\p{L}$/u.test(cell)),
  );
  const [first] = rows;
  if (lettered && first) {
    const options = [...sidesOf(first), AS_WRITTEN];
    const choice = chosen(options, replies);
    if (!choice) throw question(options, `Does "${lettered.label}" tell debits from credits`);
    return (row) => (cellOf(row, lettered) === cellOf(first, lettered)) === (choice === options[1]);
  }

  for (const column of sheet.columns.filter(({ heading }) => !isHeading("method", heading))) {
    const hints = column === source.column ? [/^\+/] : creditHints(column);
    const isCredit = (row: Row): boolean => hints.some((hint) => says(hint, cellOf(row, column)));
    const example = rows.find(isCredit);
    if (!example || rows.every((row) => isCredit(row) || !cellOf(row, column))) continue;
    if (chosen([...CREDIT_SIGNS, AS_WRITTEN], replies)) return isCredit;
    const hint = `Row ${example.row + 1} may be a credit: it has ${quoted(cellOf(example, column))}, and no minus. `;
    throw question([...CREDIT_SIGNS.slice(0, 1), AS_WRITTEN], "How shall I count such rows", hint);
  }
  return undefined;
}

/** In a column of kinds, any word for a credit or a refund is a hint. Elsewhere the cell must say little else. */
const creditHints = ({ heading }: Column): RegExp[] =>
  isHeading("kind", heading) ? [KIND_OF_CREDIT, CREDIT, REFUND] : [KIND_OF_CREDIT];

/** Changes the rows' amounts in place, and gives what the user should know of that. */
export function applySigns(sheet: Sheet, source: AmountSource, rows: Signed[], replies: string[]): string | undefined {
  // A row on neither side, such as a total, has a sign of its own.
  const side = source.credits ? undefined : sideColumn(sheet);
  const counted = rows.filter((row) => Number(row.amount) && (!side || cellOf(row, side)));
  const isNegative = ({ amount = "" }: Signed): boolean => amount.startsWith("-");
  const hasSigns = counted.some(isNegative);
  const isCredit = creditTest(sheet, source, counted, replies, hasSigns);
  const choice = chosen([...CREDIT_SIGNS, AS_WRITTEN], replies);
  if (choice === AS_WRITTEN) return "I kept the signs as they are.";
  if (!isCredit) return choice && "I kept the signs, because no column says which rows are credits.";
  // Signs that follow the sides are the sides' own. A stray one among the rest marks a reversal.
  const agreeing = counted.filter((row) => isNegative(row) === isCredit(row)).length;
  const signsShowSides = hasSigns && (agreeing === counted.length || agreeing < counted.length / 2);
  if (signsShowSides && !choice) return "I kept the amounts' own signs.";
  const wantsPositive = choice === CREDIT_SIGNS[1];
  for (const row of counted) {
    const isDebitsPositive = agreeing === counted.length;
    const flips = signsShowSides
      ? isDebitsPositive === wantsPositive
      : (isCredit(row) && !isNegative(row)) !== wantsPositive;
    if (flips) row.amount = new Exact(row.amount ?? 0).negated().toFixed();
  }
  const [debits, credits] = source.credits
    ? [source.column, source.credits].map(({ label }) => `"${label}"`)
    : ["debits", "credits"];
  return `I counted ${wantsPositive ? debits : credits} as negative.`;
}
