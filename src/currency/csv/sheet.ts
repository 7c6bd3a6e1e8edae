import { quoted } from "../text/clean.ts";
import { type Readings, readCurrency, readDay, readMoney } from "./cells.ts";
import { currencyIn, isHeading } from "./headings.ts";
import type { Choice } from "./question.ts";
import { filled, type Table } from "./table.ts";
import { readTitle, type Title } from "./title.ts";

/** How many of a column's cells show what it holds. */
const SAMPLE = 40;

export interface Column extends Choice {
  index: number;
  heading: string;
  /** Its first cells that are not empty. */
  sample: string[];
  /** The share of rows in which it is not empty. */
  fill: number;
}

/** `row` is the index in the table. */
export type Row = { row: number; cells: string[] };

export function remembering<Key, Result>(read: (key: Key) => Result): (key: Key) => Result {
  const known = new Map<Key, Result>();
  return (key) => (known.has(key) ? known : known.set(key, read(key))).get(key) as Result;
}

/** A table's rows and columns. It remembers what each cell can mean, because a file may be read in several ways. */
export class Sheet {
  readonly table: Table;
  readonly headings: string[];
  readonly title: Title;
  readonly rows: Row[];
  readonly columns: Column[];
  readonly money = remembering(readMoney);
  readonly currency = remembering(readCurrency);
  readonly currencyInHeading = remembering(currencyIn);
  /** The rows in which a column has an amount other than zero. */
  readonly rowsWithAmount = remembering(
    (column: Column) =>
      new Set(this.rows.filter((row) => /[1-9]/.test(cellOf(row, column)) && this.money(cellOf(row, column)))),
  );
  /** Reads a cell of a column of dates, where a number may be a day too. */
  readonly day: (cell: string) => Readings;

  constructor(table: Table) {
    this.table = table;
    this.headings = table.rows[table.header] ?? [];
    this.title = readTitle(table.rows.slice(0, Math.max(table.header, 0)));
    this.day = remembering((cell: string) => ({ ...readDay(cell, true), ...this.title.dayWithoutYear(cell) }));
    this.rows = table.rows.flatMap((cells, row) =>
      row > table.header && filled(cells).length > 0 ? { row, cells } : [],
    );
    const width = this.headings.length || Math.max(0, ...this.rows.map(({ cells }) => cells.length));
    const labels = Array.from({ length: width }, (_, index) => labelOf(this.headings[index] ?? ""));
    this.columns = labels.map((label, index) => {
      const [heading, cells] = [
        this.headings[index]?.trim() ?? "",
        filled(this.rows.map(({ cells }) => cells[index] ?? "")),
      ];
      const isUnique = label && labels.indexOf(label) === labels.lastIndexOf(label);
      const name = isUnique ? { label, alias: heading } : { label: `column ${index + 1}` };
      return { ...name, index, heading, sample: cells.slice(0, SAMPLE), fill: cells.length / this.rows.length };
    });
  }

  /** A row's amount as a number, by one decimal mark. An empty cell is 0, and one that cannot be read is NaN. */
  number({ cells }: Row, { index }: Column, mark: string): number {
    return cells[index]?.trim() ? Number(this.money(cells[index])?.amounts[mark]) : 0;
  }

  /** Whether a column holds days. Under the heading of a date, a few are enough. */
  holdsDays(column: Column): boolean {
    const isNamed = isHeading("date", column.heading);
    const isDay = (cell: string): boolean => Object.keys(isNamed ? this.day(cell) : readDay(cell)).length > 0;
    return shareOf(column, isDay) > (isNamed ? 0 : 0.5);
  }
}

export const labelOf = (name: string): string => quoted(name.replace(/[_#]/g, " ").trim()).slice(1, -1);

export const shareOf = ({ sample }: Column, test: (cell: string) => boolean): number =>
  sample.filter((cell) => test(cell)).length / sample.length;

export const cellOf = ({ cells }: Row, column: Column | undefined): string =>
  (column && cells[column.index]?.trim()) ?? "";
