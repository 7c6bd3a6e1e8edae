import { Buffer } from "node:buffer";
import { moneyColumns } from "./amount-column.ts";
import { decode, requireSize } from "./decode.ts";
import { chosen, question } from "./question.ts";
import { labelOf, Sheet } from "./sheet.ts";
import { readTable, writeTable } from "./table.ts";

export const WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

/** A CSV file or a workbook, with the one sheet that is to be converted. */
export interface OpenFile {
  sheet: Sheet;
  /** The names by which its sheets can be chosen. */
  sheetLabels: string[];
  /** What the user should know of how it was opened. */
  note?: string;
  /** Writes it again in its own format, with more cells in some rows. Those that hold numbers are given as `{ decimal }`. */
  withCells(
    added: Map<number, AddedCell[]>,
    decimalMark: string,
  ): Promise<{ bytes: Uint8Array; mediaType: string; extension: string }>;
}

export type AddedCell = string | { decimal: string };

function widened<Cell>(rows: Cell[][], added: Map<number, AddedCell[]>, toCell: (cell: AddedCell) => Cell): Cell[][] {
  const width = Math.max(...[...added.keys()].map((row) => rows[row]?.length ?? 0));
  return rows.map((cells, row) => {
    const more = added.get(row);
    return more ? [...cells, ...[...Array<string>(width - cells.length).fill(""), ...more].map(toCell)] : cells;
  });
}

function openCsv(bytes: Uint8Array): OpenFile {
  const { text, encoding, fromSpreadsheet } = decode(bytes);
  const table = readTable(text);
  return {
    sheet: new Sheet(table),
    sheetLabels: [],
    note: encoding === "windows-1252" ? "I read the file's text as Windows-1252." : undefined,
    async withCells(added, mark) {
      const rows = widened(table.rows, added, (cell) =>
        typeof cell === "string" ? cell : cell.decimal.replace(".", mark),
      );
      // The mark tells Excel that the file is UTF-8.
      return {
        bytes: Buffer.from((fromSpreadsheet ? "\uFEFF" : "") + writeTable({ ...table, rows })),
        mediaType: "text/csv",
        extension: "csv",
      };
    },
  };
}

async function openWorkbook(bytes: Uint8Array, replies: string[]): Promise<OpenFile> {
  // It is imported on demand, so that it adds nothing to the Worker's start-up.
  const { readWorkbook, writeWorkbook } = await import("./workbook.ts");
  const all = (await readWorkbook(bytes)).map((table) => {
    const name = table.sheet?.name ?? "";
    return { label: labelOf(name), alias: name, sheet: new Sheet(table) };
  });
  const withAmounts = all.filter(({ sheet }) => sheet.rows.length > 0 && moneyColumns(sheet).length > 0);
  const picked = chosen(all, replies) ?? (withAmounts.length > 1 ? undefined : (withAmounts[0] ?? all[0]));
  if (!picked) throw question(withAmounts, "Which sheet shall I convert");
  const { sheet, label, alias } = picked;
  return {
    sheet,
    sheetLabels: all.flatMap(({ label, alias }) => [label, alias]),
    note: all.length > 1 ? `I read the sheet "${label}".` : undefined,
    async withCells(added) {
      const rows = widened(sheet.table.sheet?.cells ?? [], added, (cell) =>
        typeof cell === "string" ? cell || null : Number(cell.decimal),
      );
      return { bytes: await writeWorkbook(alias, rows), mediaType: WORKBOOK_TYPE, extension: "xlsx" };
    },
  };
}

export async function openFile(base64: string, replies: string[]): Promise<OpenFile> {
  const bytes = Buffer.from(base64, "base64");
  requireSize(bytes);
  return bytes.subarray(0, 4).toString("latin1") === "PK\x03\x04" ? openWorkbook(bytes, replies) : openCsv(bytes);
}
