import { Exact, minorUnits } from "../rates/money.ts";
import { listed, quoted } from "../text/clean.ts";
import { USUAL } from "../text/lexicon.ts";
import { type AmountSource, amountSource, moneyColumns } from "./amount-column.ts";
import type { Readings } from "./cells.ts";
import { currencyColumn, dateColumn } from "./columns.ts";
import { type Cell, dateOrder, decimalMark, readingOf } from "./conventions.ts";
import { isHeading } from "./headings.ts";
import { leftOut } from "./left-out.ts";
import { FileProblem } from "./question.ts";
import { rowsInSections, type SectionRow } from "./sections.ts";
import { type Column, cellOf, type Sheet } from "./sheet.ts";
import { applySigns } from "./signs.ts";
import { filled } from "./table.ts";

/** Reads a table's rows as amounts of money on days. */

/** `row` is the index in the table. */
export type Entry = { row: number } & ({ amount: string; from: string; date?: string } | { problem: string });

export interface Columns {
  amount: AmountSource;
  currency?: Column;
  date?: Column;
}

export interface Ledger {
  entries: Entry[];
  columns: Columns;
  decimalMark: string;
  /** What the user should know of how it was read. */
  notes: string[];
}

/** What the user has said: a currency for rows that name none, a day for all rows, and replies to questions. */
export interface Given {
  from?: string;
  date?: string;
  choices?: string[];
}

/** A row's cells, each with what it can mean. */
interface Line extends SectionRow {
  money: Cell;
  /** With a column of credits: the row's credit, if it has a debit too. */
  alsoCredit?: Cell;
  inCredits: boolean;
  day: Cell;
  currency: { text: string; codes: string[] };
}

const IN_OTHER_TABLE = "It is in another table, with other columns. Please send that in a file of its own.";

const IN_OTHER_UNITS =
  /\b(000s?|tsd|mio|cents?|pence|minor)\b|thousands|millions|\b[kmt](eur|usd|gbp|chf)\b|(\b(eur|usd|gbp|chf)|\p{Sc}) ?[km]\b/iu;

export function readLedger(sheet: Sheet, given: Given): Ledger {
  const [{ headings }, { choices = [] }] = [sheet, given];
  const source = amountSource(sheet, choices);
  if (IN_OTHER_UNITS.test(source.column.heading.replaceAll("_", " ")))
    throw new FileProblem("That file's amounts are in cents, thousands or millions. Please send them in whole units.");
  const currency = currencyColumn(sheet, source.column, choices);
  const columns = { amount: source, currency, date: given.date ? undefined : dateColumn(sheet, choices) };

  const allRows = rowsInSections(sheet, [source.column, currency, columns.date]);
  const lines = allRows.flatMap((row) => (row.isInOtherTable ? [] : readLine(sheet, row, columns, given.from)));
  const inFile = new Set(lines.flatMap(({ currency: { codes } }) => (codes.length === 1 ? codes : [])));
  const currencyOf = ({ currency: { codes }, titleCurrency }: Line): string | undefined =>
    meaning(codes, [given.from, titleCurrency], inFile);
  if (lines.every((line) => !currencyOf(line) && (!line.currency.text || line.currency.codes.length > 1)))
    throw new FileProblem(`Which currency are the amounts of "${source.label}" in?`, []);

  const order = dateOrder(
    lines.map(({ day }) => day),
    choices,
  );
  const mark = decimalMark(
    lines.flatMap(({ money, alsoCredit }) => (alsoCredit ? [money, alsoCredit] : money)),
    choices,
  );
  // With one day's rate for all rows, the dates still tell a payment from a total.
  const dated = given.date ? sheet.columns.filter((column) => sheet.holdsDays(column)) : [columns.date ?? []].flat();
  const rows = lines.map((line) => {
    const [debit, credit] = [readingOf(line.money, mark), line.alsoCredit ? readingOf(line.alsoCredit, mark) : "0"];
    const amount = line.alsoCredit ? debit && credit && (source.isSum ? sumOf : netOf)(debit, credit) : debit;
    const lacksDate = dated.length > 0 && dated.every((column) => !/\d/.test(cellOf(line, column)));
    return { ...line, amount, from: currencyOf(line), lacksDate };
  });
  const signs = applySigns(sheet, source, rows, choices);
  const { reasons, unmatched } = leftOut(sheet, source, rows, dated.length > 0, choices);

  const entries = rows.map(({ row, cells, amount, from, money, currency, day }): Entry => {
    const date = given.date ?? readingOf(day, order);
    const faulty = (what: string, { text }: { text: string }): Entry => ({
      row,
      problem: text ? `I cannot read the ${what} ${quoted(text)}.` : `It has no ${what}.`,
    });
    if (filled(cells.slice(headings.length || Infinity)).length > 0)
      return { row, problem: "It has more cells than the header." };
    const problem = reasons.get(row);
    if (problem) return { row, problem };
    if (!amount) return faulty("amount", money);
    if (!from)
      return currency.codes.length > 1
        ? { row, problem: `${quoted(currency.text)} can be several currencies.` }
        : faulty("currency", currency);
    return columns.date && !date ? faulty("date", day) : { row, amount, from, date };
  });

  const isSound = entries.every((entry) => "amount" in entry || reasons.has(entry.row));
  const fees = moneyColumns(sheet).find(
    (column) =>
      column !== source.column && isHeading("fee", column.heading) && column.sample.some((cell) => /[1-9]/.test(cell)),
  );
  const fromTitles = lines.flatMap((line) =>
    line.currency.text === line.titleCurrency && !cellOf(line, currency) && !sheet.currencyInHeading(line.heading)
      ? line.currency.text
      : [],
  );
  const notes = [
    !given.from && fromTitles.length > 0 && `I took ${listed([...new Set(fromTitles)])} from above the header.`,
    order.note,
    mark.note,
    signs,
    fees && `I did not add "${fees.label}".`,
    unmatched &&
      isSound &&
      !source.credits &&
      `The rows do not add up to the file's own total in row ${unmatched.row + 1}.`,
  ];
  const showsMark = mark.note || lines.some(({ money }) => Object.keys(money.readings).length === 1);
  return {
    entries: [
      ...entries,
      ...allRows.flatMap(({ row, isInOtherTable }) => (isInOtherTable ? { row, problem: IN_OTHER_TABLE } : [])),
    ],
    columns,
    notes: notes.flatMap((note) => note || []),
    decimalMark: showsMark || sheet.table.delimiter !== ";" ? mark.key : ",",
  };
}

const sumOf = (first: string, second: string): string => new Exact(first).plus(second).toFixed();

/** One row's debit less its credit, with the debit's sign. */
const netOf = (debit: string, credit: string): string =>
  new Exact(debit)
    .abs()
    .minus(new Exact(credit).abs())
    .times(debit.startsWith("-") ? -1 : 1)
    .toFixed();

/** A row's currency is that of its own column, or else of the heading, the amount's cell, the user or the title. */
function readLine(sheet: Sheet, row: SectionRow, columns: Columns, givenCurrency: string | undefined): Line {
  const [debit, credit] = [cellOf(row, columns.amount.column), cellOf(row, columns.amount.credits)];
  const inCredits = !/[1-9]/.test(debit) && (/[1-9]/.test(credit) || (!debit && !!credit));
  const [amount, date] = [inCredits ? credit : debit, cellOf(row, columns.date)];
  const beside = sheet.money(amount)?.currency ?? "";
  // Pesos are written with "$" too. Any other sign beside the amount must agree with its column.
  const agreeing = (text: string): string[] =>
    sheet.currency(text).filter((code) => ["", "$"].includes(beside) || sheet.currency(beside).includes(code));
  const ofCredits = inCredits ? sheet.currencyInHeading(columns.amount.credits?.heading ?? "") : undefined;
  const ofColumn = ofCredits ?? sheet.currencyInHeading(row.heading) ?? givenCurrency ?? "";
  const text =
    cellOf(row, columns.currency) || (agreeing(ofColumn).length > 0 ? ofColumn : beside || (row.titleCurrency ?? ""));
  const codes = agreeing(text);
  const hasNoCents = codes.length === 1 && codes.every((code) => minorUnits(code) === 0);
  const moneyIn = (text: string): Cell => {
    const readings = sheet.money(text)?.amounts ?? {};
    return { row: row.row, text, readings: hasNoCents ? whole(readings) : readings };
  };
  return {
    ...row,
    inCredits,
    money: moneyIn(amount),
    alsoCredit: !inCredits && /[1-9]/.test(credit) ? moneyIn(credit) : undefined,
    day: { row: row.row, text: date, readings: sheet.day(date) },
    currency: { text, codes },
  };
}

/** Yen have no cents, so "1,234" of them reads one way. */
function whole(amounts: Readings): Readings {
  const [point, comma] = [amounts["."], amounts[","]];
  const amount =
    point && comma && point !== comma && [point, comma].sort((a, b) => Math.abs(Number(b)) - Math.abs(Number(a)))[0];
  return amount ? { ".": amount, ",": amount } : amounts;
}

/** "$" is USD, unless the user or the title names another dollar, or a row has one. */
function meaning(codes: string[], named: (string | undefined)[], inFile: Set<string>): string | undefined {
  const likely = codes.length > 1 ? codes.filter((code) => USUAL.includes(code) || inFile.has(code)) : codes;
  return named.find((code) => code && codes.includes(code)) ?? (likely.length === 1 ? likely[0] : undefined);
}
