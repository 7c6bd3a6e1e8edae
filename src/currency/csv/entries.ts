import { minorUnits } from "../jobs/money.ts";
import { fold, quoted } from "../text/clean.ts";
import { USUAL } from "../text/lexicon.ts";
import { type Readings, readCurrency, readDay, readMoney } from "./cells.ts";
import { type Columns, findColumns } from "./columns.ts";
import { currencyIn } from "./headings.ts";
import { type Choice, choose, FileProblem } from "./question.ts";
import { filled, type Table } from "./table.ts";

/** Reads a table's rows as amounts of money on days. */

/** `row` is the index in the table. */
export type Entry = { row: number } & ({ amount: string; from: string; date?: string } | { problem: string });

export interface Ledger {
  entries: Entry[];
  columns: Columns;
  decimalMark: string;
}

interface Convention extends Choice {
  key: string;
}

const DATE_ORDERS: Convention[] = [
  { key: "dmy", label: "day first", words: /\b(day|d+\W?m+|europe|uk\b|british)/ },
  { key: "mdy", label: "month first", words: /\b(month|m+\W?d+|americ|us\b)/ },
  { key: "ymd", label: "year first", words: /\b(year|y+\W?m+)/ },
];
const DECIMAL_MARKS: Convention[] = [
  { key: ".", label: "decimal point", words: /\b(point|dot|period)\b/ },
  { key: ",", label: "decimal comma", words: /\bcomma\b/ },
];
const TOTAL = /^\W*((grand|sub)\W?)?(totals?|totale|totaal|sum|summe|gesamt(summe)?)\W*$/;

interface Cell {
  row: number;
  text: string;
  readings: Readings;
}

/** The convention that a column's cells show. It asks if they leave several, and the choice matters. */
function settle(conventions: Convention[], cells: Cell[], replies: string[], question: string): string {
  const readable = cells.filter(({ readings }) => Object.keys(readings).length > 0);
  const fitting = conventions.filter(({ key }) => readable.every(({ readings }) => readings[key]));
  const open =
    fitting.length > 0 ? fitting : conventions.filter(({ key }) => readable.some(({ readings }) => readings[key]));
  const unclear = readable.find(({ readings }) => new Set(open.flatMap(({ key }) => readings[key] ?? [])).size > 1);
  if (!unclear) return open[0]?.key ?? "";
  const example = `Row ${unclear.row + 1} has ${quoted(unclear.text.trim())}. `;
  return choose(
    open.filter(({ key }) => unclear.readings[key]),
    replies,
    question,
    example,
  ).key;
}

/** A cell that does not keep the convention still counts if it has just one reading. */
const readingOf = ({ readings }: Cell, key: string): string | undefined =>
  readings[key] ?? (new Set(Object.values(readings)).size === 1 ? Object.values(readings)[0] : undefined);

/** `given` is what the user has said: a currency for rows that name none, and a day for all rows. */
export function readLedger(table: Table, given: { from?: string; date?: string; choices?: string[] }): Ledger {
  const [headings = [], { choices = [] }] = [table.rows[table.header], given];
  const lines = [...table.rows.entries()].filter(
    ([row, cells]) => row > table.header && filled(cells).length > 0 && cells.join() !== headings.join(),
  );
  const columns = findColumns(
    headings,
    lines.map(([, cells]) => cells),
    choices,
  );
  const ofColumn = currencyIn(columns.amount.heading) ?? given.from ?? "";

  const read = lines.map(([row, cells]) => {
    const [amount = "", currency = "", date = ""] = [columns.amount, columns.currency, columns.date].map(
      (column) => column && cells[column.index]?.trim(),
    );
    const money = readMoney(amount);
    const said = currency || money?.currency || ofColumn;
    // A symbol beside the amount must agree with the currency's column.
    const codes = readCurrency(said).filter(
      (code) => !money?.currency || readCurrency(money.currency).includes(code) || /^\$$/.test(money.currency),
    );
    const amounts =
      codes.length === 1 && codes.every((code) => minorUnits(code) === 0) ? whole(money?.amounts) : money?.amounts;
    return {
      row,
      cells,
      said,
      codes,
      amount: { row, text: amount, readings: amounts ?? {} },
      date: { row, text: date, readings: given.date ? {} : readDay(date, true) },
    };
  });
  if (read.every(({ said }) => !said)) throw new FileProblem("Which currency are the file's amounts in?", []);
  const order = settle(
    DATE_ORDERS,
    read.map(({ date }) => date),
    choices,
    "How are the file's dates written",
  );
  const decimalMark = settle(
    DECIMAL_MARKS,
    read.map(({ amount }) => amount),
    choices,
    "How are the file's amounts written",
  );
  const inFile = new Set([...read.flatMap(({ codes }) => (codes.length === 1 ? codes : [])), given.from]);

  const entries = read.map(({ row, cells, said, codes, ...cell }): Entry => {
    const [amount, date] = [readingOf(cell.amount, decimalMark), given.date ?? readingOf(cell.date, order)];
    const from = meaning(codes, inFile, given.from);
    const faulty = (what: string, text: string): Entry => ({
      row,
      problem: text ? `I cannot read the ${what} ${quoted(text)}.` : `It has no ${what}.`,
    });
    if (filled(cells.slice(headings.length || Infinity)).length > 0)
      return { row, problem: "It has more cells than the header." };
    if (cells.some((text) => TOTAL.test(fold(text))) && !Object.keys(readDay(cell.date.text, true)).length)
      return { row, problem: "It is a total." };
    if (!amount) return faulty("amount", cell.amount.text);
    if (!from)
      return codes.length > 1
        ? { row, problem: `${quoted(said)} can be several currencies.` }
        : faulty("currency", said);
    return columns.date && !date ? faulty("date", cell.date.text) : { row, amount, from, date };
  });
  const showsMark = read.some(({ amount }) => Object.keys(amount.readings).length === 1);
  return { entries, columns, decimalMark: showsMark || table.delimiter !== ";" ? decimalMark : "," };
}

/** Yen have no cents, so "1,234" of them reads one way. */
function whole(amounts: Readings = {}): Readings {
  const [point, comma] = [amounts["."], amounts[","]];
  const amount =
    point && comma && point !== comma && [point, comma].sort((a, b) => Math.abs(Number(b)) - Math.abs(Number(a)))[0];
  return amount ? { ".": amount, ",": amount } : amounts;
}

/** "$" is USD, unless the user or another row has another dollar. */
function meaning(codes: string[], inFile: Set<string | undefined>, given: string | undefined): string | undefined {
  if (given && codes.includes(given)) return given;
  const likely = codes.length > 1 ? codes.filter((code) => USUAL.includes(code) || inFile.has(code)) : codes;
  return likely.length === 1 ? likely[0] : undefined;
}
