import { minorUnits } from "../rates/money.ts";
import { fold, quoted } from "../text/clean.ts";
import { USUAL } from "../text/lexicon.ts";
import { isDay, type Readings, readCurrency, readDay, readMoney } from "./cells.ts";
import { type Columns, CREDIT, findColumns } from "./columns.ts";
import { type Cell, dateOrder, decimalMark, readingOf } from "./conventions.ts";
import { currencyIn, isHeading } from "./headings.ts";
import { FileProblem } from "./question.ts";
import { filled, type Table } from "./table.ts";

/** Reads a table's rows as amounts of money on days. */

/** `row` is the index in the table. */
export type Entry = { row: number } & ({ amount: string; from: string; date?: string } | { problem: string });

export interface Ledger {
  entries: Entry[];
  columns: Columns;
  decimalMark: string;
  /** What the user should know of how it was read. */
  notes: string[];
}

/** What the user has said: a currency for rows that name none, a day for all rows, and replies to questions. */
interface Given {
  from?: string;
  date?: string;
  choices?: string[];
}

/** A row's cells, each with what it can mean. */
interface Line {
  row: number;
  cells: string[];
  amount: Cell;
  date: Cell;
  currency: { text: string; codes: string[] };
}

const TOTAL = /^\W*((grand|sub|zwischen)\W?)?(totals?|totale|totaal|sum|summe|gesamt(summe)?)\b(?<more>.*\w)?/;
const BALANCE = /\b(opening|closing|starting|ending) balance|balance (brought|carried)|(anfangs|end)saldo/;
const IN_THOUSANDS = /\b000s?\b|thousands|millions|\b[kmt](eur|usd|gbp|chf)\b/i;

export function readLedger(table: Table, given: Given): Ledger {
  const [headings = [], { choices = [] }] = [table.rows[table.header], given];
  const rows = [...table.rows.entries()].filter(([row, cells]) => row > table.header && filled(cells).length > 0);
  const columns = findColumns(
    headings,
    rows.map(([, cells]) => cells),
    choices,
  );
  if (IN_THOUSANDS.test(columns.amount.heading))
    throw new FileProblem("That file's amounts are in thousands or millions. Please send them in whole units.");

  let { heading } = columns.amount;
  const lines = rows.flatMap(([row, cells]) => {
    const text = cells[columns.amount.index] ?? "";
    const isHeader = cells.join() === headings.join() || isHeading("amount", text);
    if (isHeader) heading = text;
    return isHeader ? [] : readLine(row, cells, columns, currencyIn(heading) ?? given.from ?? "");
  });
  const title = table.rows.slice(0, Math.max(table.header, 0)).flat().join(" ");
  const named = [given.from, currencyIn(title)];
  const inFile = new Set(lines.flatMap(({ currency: { codes } }) => (codes.length === 1 ? codes : [])));
  const currencyOf = ({ currency: { codes } }: Line): string | undefined => meaning(codes, named, inFile);
  if (lines.every((line) => !currencyOf(line) && (!line.currency.text || line.currency.codes.length > 1)))
    throw new FileProblem("Which currency are the file's amounts in?", []);

  const order = dateOrder(given.date ? [] : lines.map(({ date }) => date), choices);
  const mark = decimalMark(
    lines.map(({ amount }) => amount),
    choices,
  );
  const isAlone = ({ cells }: Line): boolean => filled(cells).length === 1;
  const entries = lines.map((line): Entry => {
    const { row, cells, currency } = line;
    const [amount, from, date] = [
      readingOf(line.amount, mark),
      currencyOf(line),
      given.date ?? readingOf(line.date, order),
    ];
    const faulty = (what: string, { text }: { text: string }): Entry => ({
      row,
      problem: text ? `I cannot read the ${what} ${quoted(text)}.` : `It has no ${what}.`,
    });
    if (filled(cells.slice(headings.length || Infinity)).length > 0)
      return { row, problem: "It has more cells than the header." };
    if (isTotal(line) || (amount && line === lines.at(-1) && isAlone(line) && !lines.every(isAlone)))
      return { row, problem: "It looks like a total or a balance." };
    if (!amount) return faulty("amount", line.amount);
    if (!from)
      return currency.codes.length > 1
        ? { row, problem: `${quoted(currency.text)} can be several currencies.` }
        : faulty("currency", currency);
    const isCredit = CREDIT.test(cells[columns.side?.index ?? -1] ?? "") && !amount.startsWith("-");
    return columns.date && !date
      ? faulty("date", line.date)
      : { row, amount: isCredit ? `-${amount}` : amount, from, date };
  });

  const showsMark = mark.note || lines.some(({ amount }) => Object.keys(amount.readings).length === 1);
  const notes = [order.note, mark.note, columns.side && "I counted credits as negative."].flatMap((note) => note ?? []);
  return { entries, columns, notes, decimalMark: showsMark || table.delimiter !== ";" ? mark.key : "," };
}

/** `ofColumn` is the currency of the heading, or the one that the user named. */
function readLine(row: number, cells: string[], columns: Columns, ofColumn: string): Line {
  const [amount = "", named = "", date = ""] = [columns.amount, columns.currency, columns.date].map(
    (column) => column && cells[column.index]?.trim(),
  );
  const money = readMoney(amount);
  const beside = money?.currency ?? "";
  // Pesos are written with "$" too. Any other sign beside the amount must agree with its column.
  const agreeing = (text: string): string[] =>
    readCurrency(text).filter((code) => ["", "$"].includes(beside) || readCurrency(beside).includes(code));
  const text = named || (agreeing(ofColumn).length > 0 ? ofColumn : beside);
  const codes = agreeing(text);
  const hasNoCents = codes.length === 1 && codes.every((code) => minorUnits(code) === 0);
  return {
    row,
    cells,
    amount: { row, text: amount, readings: (hasNoCents ? whole(money?.amounts) : money?.amounts) ?? {} },
    date: { row, text: date, readings: readDay(date, true) },
    currency: { text, codes },
  };
}

/** With a date, "Total Wine" is a shop. */
const isTotal = ({ cells, date }: Line): boolean =>
  cells.map(fold).some((text) => {
    const total = TOTAL.exec(text);
    return BALANCE.test(text) || (total && !(total.groups?.more && isDay(date.text, true)));
  });

/** Yen have no cents, so "1,234" of them reads one way. */
function whole(amounts: Readings = {}): Readings {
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
