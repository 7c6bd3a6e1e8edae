import { moneyColumns } from "./amount-column.ts";
import { currencyIn, isHeading, isPlainHeading, qualifiersOf } from "./headings.ts";
import { chosen, question } from "./question.ts";
import { type Column, type Sheet, shareOf } from "./sheet.ts";

/** Finds the columns that go with a file's amounts: their currency and their date. */

const CODE = /^([A-Z]{3}|[a-z]{3}|[A-Z]{0,2}\p{Sc})$/u;

/** The one that the user chose, or else the first of these groups that has any. Several in that group are a question. */
function pick(role: string, all: Column[], replies: string[], ...groups: Column[][]): Column | undefined {
  const choice = chosen(all, replies);
  const found = choice ? [choice] : (groups.find(({ length }) => length > 0) ?? []);
  if (found.length > 1) throw question(found, `Which column holds the ${role}`);
  return found[0];
}

export function dateColumn(sheet: Sheet, replies: string[]): Column | undefined {
  const all = sheet.columns.filter((column) => sheet.holdsDays(column));
  const isPlain = ({ heading }: Column): boolean => isPlainHeading("date", heading);
  // A column that is named so and holds no date is still the one: its rows are then named as faulty.
  return pick(
    "date",
    all,
    replies,
    all.filter(isPlain),
    all.filter(({ fill }) => fill > 0.5),
    all,
    sheet.columns.filter(isPlain).slice(0, 1),
  );
}

function sharesQualifier(a: Column, b: Column): boolean {
  const others = qualifiersOf(b.heading);
  return qualifiersOf(a.heading).some((word) => others.some((other) => other.slice(0, 4) === word.slice(0, 4)));
}

const isForeign = ({ heading }: Column): boolean => isHeading("foreign", heading);

const areBeside = (a: Column, b: Column): boolean => Math.abs(a.index - b.index) === 1;

/** Whether a column of currencies is that of other amounts than these, by the words of their headings or by its place. */
function isOfOthers(currency: Column, amount: Column, others: Column[]): boolean {
  if (sharesQualifier(currency, amount)) return false;
  const neighbours = [amount, ...others].filter((column) => areBeside(column, currency));
  const besideForeign = neighbours.every(isForeign) && neighbours.some(({ heading }) => !currencyIn(heading));
  if (!isForeign(amount) && (isForeign(currency) || besideForeign)) return true;
  return others.some((other) => sharesQualifier(currency, other));
}

export function currencyColumn(sheet: Sheet, amount: Column, replies: string[]): Column | undefined {
  const isNamed = ({ heading }: Column): boolean => isHeading("currency", heading);
  const all = sheet.columns.filter(
    (column) =>
      shareOf(column, (cell) => (isNamed(column) || CODE.test(cell.trim())) && sheet.currency(cell).length > 0) >
      (isNamed(column) ? 0 : 0.5),
  );
  const money = moneyColumns(sheet);
  const others = money.filter((column) => column !== amount);
  const namesOwn = /^[a-z]{3}$/i.test(currencyIn(amount.heading) ?? "");
  const free = namesOwn ? [] : all.filter((column) => !isOfOthers(column, amount, others));
  // Where each currency stands on the same side of some amounts, it is theirs.
  const side = [1, -1].find((side) => free.every(({ index }) => money.some((column) => column.index + side === index)));
  const plain = free.filter(({ heading }) => isPlainHeading("currency", heading));
  const unread = namesOwn
    ? []
    : sheet.columns.filter(
        (column) => column.fill > 0 && isPlainHeading("currency", column.heading) && !sheet.holdsDays(column),
      );
  const related = free.filter((column) => sharesQualifier(column, amount));
  const isBeside = (column: Column): boolean => areBeside(column, amount);
  // In "Amount, Original currency, Rate, Currency, Debit", the foreign currency has no other amount to belong to.
  const unclaimed = all.filter((column) => isForeign(column) && isBeside(column) && !others.some(isForeign));
  return pick(
    "currency",
    all,
    replies,
    // "Source amount" goes with "Source currency" before "Source fee currency".
    related.filter(({ heading }) => qualifiersOf(heading).join() === qualifiersOf(amount.heading).join()),
    related,
    unclaimed.length > 0 && plain.length > 0 && !plain.some(isBeside) ? [...unclaimed, ...plain] : [],
    free.filter(({ index }) => free.length > 1 && side && index === amount.index + side),
    // A plain "Currency" is the account's, and so says nothing of a foreign amount while a plain amount stands beside it.
    isForeign(amount) && others.some(({ heading }) => isPlainHeading("amount", heading) && !currencyIn(heading))
      ? []
      : plain,
    free.filter((column) => !plain.includes(column) || isBeside(column)),
    all.length === 0 ? unread.slice(0, 1) : [],
  );
}
