import Papa from "papaparse";
import { isDay, readMoney } from "./cells.ts";
import { isHeading, NEEDED_ROLES } from "./headings.ts";
import { FileProblem } from "./question.ts";

const DELIMITERS = [",", ";", "\t", "|"];
export const MAX_ROWS = 10_000;
const MAX_COLUMNS = 200;
/** How far down a header may be. */
const PREVIEW_ROWS = 50;
const PREVIEW_CHARACTERS = 100_000;
/** What a spreadsheet would run: a cell that opens like a formula, and is no signed amount. */
const FORMULA = /^[\t\r]|^\s*([=@＝＠＋－]|[+-](?!([A-Z]{3})?[\d.,'\s\p{Sc}]*([A-Z]{3})?$))/u;

export interface Table {
  /** Every row of the file, blank ones and titles too. */
  rows: string[][];
  /** The index of the header row, or -1. */
  header: number;
  delimiter: string;
  newline: string;
  /** In a workbook, its sheet's name and its cells with their own types. */
  sheet?: { name: string; cells: unknown[][] };
}

export const filled = (row: string[]): string[] => row.filter((cell) => cell.trim());

const isValue = (cell: string): boolean => isDay(cell) || readMoney(cell) !== undefined;
export const namedRoles = (row: string[]): number =>
  NEEDED_ROLES.filter((role) => row.some((cell) => isHeading(role, cell))).length;

/** The widest row of words that names most of what is needed, since a title may name it too. Failing names, it is the last such row above the values. */
function findHeader(rows: string[][]): number {
  const isWords = (row: string[]): boolean => !row.some(isValue);
  const scores = rows.map((row) => (isWords(row) ? namedRoles(row) : 0));
  const firstEntry = rows.findIndex((row) => row.filter(isValue).length > 1);
  const above = firstEntry < 0 ? rows : rows.slice(0, firstEntry);
  const widths = rows.map((row, at) => (Number(scores[at]) > 1 ? filled(row).length : 0));
  if (widths.some(Boolean)) return widths.indexOf(Math.max(...widths));
  const named = scores.slice(0, above.length).lastIndexOf(1);
  const unnamed = above.findLastIndex((row) => isWords(row) && filled(row).length > 1);
  return named >= 0 && (unnamed < 0 || filled(rows[named] ?? []).length > 1) ? named : unnamed;
}

/** The parser's own guess at the delimiter is misled by a title, and by decimal commas. */
function findLayout(text: string): Pick<Table, "delimiter" | "header"> {
  const start = text.slice(0, PREVIEW_CHARACTERS);
  const layouts = DELIMITERS.map((delimiter) => {
    const rows = Papa.parse<string[]>(start, { delimiter, preview: PREVIEW_ROWS }).data.map((row) =>
      row.slice(0, MAX_COLUMNS),
    );
    const header = findHeader(rows);
    const values = rows.flat().filter(isValue).length;
    return { delimiter, header, width: filled(rows[header] ?? []).length, values };
  });
  return layouts.reduce((best, next) => ((next.width - best.width || next.values - best.values) > 0 ? next : best));
}

export function readTable(text: string): Table {
  const newline = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  // One file can hold both kinds of line end, and the parser takes one.
  const lines = text.replace(/\r\n?/g, "\n");
  const { delimiter, header } = findLayout(lines);
  const parse = (csv: string): Papa.ParseResult<string[]> => Papa.parse(csv, { delimiter, newline: "\n" });
  const strict = parse(lines);
  // A cell that only begins with a quotation, as in `"Le Bistro" dinner`, was written without the quotes around it.
  const halfQuoted = new RegExp(`(?<=^|[${delimiter}])"[^"\\n]*"[^"\\n${delimiter}]+(?=[${delimiter}]|$)`, "gm");
  const { data: rows, errors } =
    strict.errors.length > 0 ? parse(lines.replace(halfQuoted, (cell) => `"${cell.replaceAll('"', '""')}"`)) : strict;
  const broken = errors.find(({ type }) => type === "Quotes");
  if (broken)
    throw new FileProblem(
      `Row ${(broken.row ?? 0) + 1} has a quotation mark that is not closed. Please mend it, and send the file again.`,
    );
  return withinLimits({ rows, header, delimiter, newline });
}

export const tooLarge = (): FileProblem =>
  new FileProblem(`That file has over 10,000 rows or ${MAX_COLUMNS} columns. Please send it in parts.`);

function withinLimits(table: Table): Table {
  const { rows, header } = table;
  // A total at the end does not count.
  if (
    rows.filter((row) => filled(row).length > 0).length > MAX_ROWS + header + 2 ||
    rows.some((row) => row.length > MAX_COLUMNS)
  )
    throw tooLarge();
  return table;
}

export const tableOfSheet = (rows: string[][], sheet: Table["sheet"]): Table =>
  withinLimits({ rows, sheet, header: findHeader(rows.slice(0, PREVIEW_ROWS)), delimiter: ",", newline: "\n" });

export const writeTable = ({ rows, delimiter, newline }: Table): string =>
  Papa.unparse(rows, { delimiter, newline, escapeFormulae: FORMULA });
