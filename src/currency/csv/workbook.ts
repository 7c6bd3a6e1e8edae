import { Buffer } from "node:buffer";
import { unzipSync, zipSync } from "fflate";
import readXlsxFile from "read-excel-file/universal";
import writeXlsxFile, { type Cell } from "write-excel-file/node";
import { FileProblem } from "./question.ts";
import { MAX_ROWS, type Table, tableOfSheet, tooLarge } from "./table.ts";

/** Reads and writes the values of .xlsx workbooks. */

const MAX_UNPACKED_BYTES = 12_000_000;

/** The reader fills in every cell up to the last one that a sheet names. */
const MAX_CELLS = 1_000_000;

function cellsSpanned(xml: string): number {
  let [rows, columns] = [0, 0];
  for (const [, letters = "", row] of xml.matchAll(
    /\b(?:r|ref)=["'](?:[A-Z]+\d+:)?([A-Z]*)(\d+)["'](?!\/> ?<\/(?:mergeCell|autoFilter))/g,
  )) {
    rows = Math.max(rows, Number(row));
    columns = Math.max(
      columns,
      [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0),
    );
  }
  return rows > 5 * MAX_ROWS ? Infinity : rows * columns;
}

/** Unpacks a workbook within the limits, and packs it again without compression, which the reader needs no thread for. */
function checked(bytes: Uint8Array): ArrayBuffer {
  let size = 0;
  // An entry is unpacked into a buffer of the size that it states, so one that lies is cut off.
  const files = unzipSync(bytes, {
    filter({ name, size: packedSize, originalSize }) {
      if (!/\.(xml|rels)$/.test(name)) return false;
      size += Math.max(packedSize, originalSize);
      if (size <= MAX_UNPACKED_BYTES) return true;
      throw new FileProblem(
        `That workbook is over ${MAX_UNPACKED_BYTES / 1e6} MB when it is unpacked. Please send the one sheet, or a CSV file.`,
      );
    },
  });
  const cells = Object.entries(files)
    .filter(([name]) => name.includes("worksheets/"))
    .reduce(
      (sum, [, xml]) =>
        sum +
        cellsSpanned(
          Buffer.from(xml.buffer, xml.byteOffset, xml.length)
            .toString("latin1")
            .replace(/<\/(\w+:)?sheetData>.*/s, ""),
        ),
      0,
    );
  if (cells > MAX_CELLS) throw tooLarge();
  return zipSync(files, { level: 0 }).buffer as ArrayBuffer;
}

/** A cell as a CSV file would have it. A number never has three decimals, which could be read as thousands. */
function toText(value: unknown): string {
  if (value instanceof Date) return value.toJSON()?.slice(0, 10) ?? "";
  return typeof value === "number"
    ? String(Number(value.toPrecision(15))).replace(/\.\d{3}$/, "$&0")
    : String(value ?? "");
}

export async function readWorkbook(bytes: Uint8Array): Promise<Table[]> {
  try {
    const sheets = await readXlsxFile(checked(bytes), { trim: false });
    return sheets.map(({ sheet: name, data: cells }) =>
      tableOfSheet(
        cells.map((row) => row.map(toText)),
        { name, cells },
      ),
    );
  } catch (error) {
    if (error instanceof FileProblem) throw error;
    throw new FileProblem("I cannot open that file as a workbook. Please save it as CSV or .xlsx, and send that.");
  }
}

/** Text is always written as text, so that none becomes a formula. */
const toCell = (value: unknown): Cell =>
  value instanceof Date
    ? { value, type: Date, format: "yyyy-mm-dd" }
    : typeof value === "string"
      ? { value, type: String }
      : (value as Cell);

export async function writeWorkbook(name: string, rows: unknown[][]): Promise<Uint8Array> {
  const columns = Array.from({ length: Math.max(...rows.map(({ length }) => length)) }, () => ({ width: 16 }));
  const sheet = name.replace(/[[\]/\\:*?]/g, " ").slice(0, 31) || "Sheet1";
  return writeXlsxFile(
    rows.map((row) => row.map(toCell)),
    { sheet, columns },
  ).toBuffer();
}
