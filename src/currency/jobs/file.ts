import { Buffer } from "node:buffer";
import { z } from "zod";
import { amountSources } from "../csv/amount-column.ts";
import type { Attachment } from "../csv/attachment.ts";
import type { Entry, Ledger } from "../csv/entries.ts";
import { settledLedger } from "../csv/needed-questions.ts";
import { type AddedCell, openFile } from "../csv/open-file.ts";
import { FileProblem } from "../csv/question.ts";
import { BUNDLED_DATE } from "../rates/bundled.ts";
import { BUNDLED_NOTE, type Conversion, calculate, grouped, SOURCE_NAMES, sumOf } from "../rates/money.ts";
import { RateError, type Rates } from "../rates/rates.ts";
import type { Quote } from "../rates/table.ts";
import { listed } from "../text/clean.ts";
import { conversionRequest, day } from "./convert.ts";
import type { ToolResult } from "./result.ts";

/** Converts each row of a CSV file or a workbook at its own day's rate. */

/** The text names so many faulty rows. The file and the data name all. */
const NAMED_ROWS = 10;
const MAX_TARGETS = 3;

export const fileRequest = z.strictObject({
  to: conversionRequest.shape.to,
  from: conversionRequest.shape.from.optional().describe("Only if the user said which currency the amounts are in."),
  date: day.optional().describe("Only if the user wants one day's rate for all rows."),
  choices: z
    .array(z.string())
    .optional()
    .describe(
      'Each choice that the user has made about this file, exactly as this tool offered it. A correction is a column\'s heading, "include row 5", "exclude row 5" or "credits are positive". Never guess one.',
    ),
});

export type FileRequest = z.infer<typeof fileRequest>;

type Line = { row: number } & ({ conversion: Conversion; quote: Quote } | { problem: string; outage?: boolean });

export async function convertFile(rates: Rates, request: FileRequest, files: Attachment[]): Promise<ToolResult[]> {
  try {
    const [file, targets] = [files[0], [...new Set(request.to)]];
    if (!file || files.length > 1) throw new FileProblem("Please attach one CSV file or workbook.");
    if (file.bytes === undefined) throw new FileProblem("I do not fetch links. Please attach the file itself.");
    if (targets.length > MAX_TARGETS)
      throw new FileProblem(`I convert a file to at most ${MAX_TARGETS} currencies at a time. Which shall it be?`);
    const { sheet, sheetLabels, note, withCells } = await openFile(file.bytes, request.choices ?? []);
    const ledger = settledLedger(sheet, request, targets, sheetLabels);
    const names = [...sheet.columns, ...amountSources(sheet)].flatMap(({ label, alias = label }) => [label, alias]);

    const results: ToolResult[] = [];
    for (const to of targets) {
      const lines = await convertEntries(rates, ledger.entries, to);
      const result = { ...report(lines, to, ledger, request.date), names: [...new Set([...names, ...sheetLabels])] };
      results.push(result);
      if (result.problem) continue;
      const { bytes, mediaType, extension } = await withCells(
        resultCells(sheet.table.header, lines, to),
        ledger.decimalMark,
      );
      const name = file.name
        .replace(/\.\w+$/, "")
        .replace(/[^\p{L}\p{M}\p{N}]+/gu, "-")
        .replace(/^-|-$/g, "")
        .slice(0, 60);
      const filename = `${name.toWellFormed() || "expenses"}-${to}.${extension}`;
      result.file = { bytes: Buffer.from(bytes).toString("base64"), mediaType, filename };
      if (note) result.text += `\n${note}`;
    }
    return results;
  } catch (error) {
    if (!(error instanceof FileProblem)) throw error;
    return [{ text: error.message, summary: error.summary, choices: error.choices, problem: "question" }];
  }
}

async function convertEntries(rates: Rates, entries: Entry[], to: string): Promise<Line[]> {
  const sound = entries.filter((entry) => "amount" in entry);
  const quotes = await rates.quotes(sound.map(({ from, date }) => ({ from, to, date })));
  const lines = sound.map(({ row, amount, from }, index): Line => {
    const quote = quotes[index];
    if (!quote || quote instanceof RateError) return { row, problem: quote?.message ?? "", outage: quote?.outage };
    return { row, quote, conversion: calculate(amount, from, to, quote) };
  });
  return [...lines, ...entries.filter((entry) => "problem" in entry)].sort((a, b) => a.row - b.row);
}

function report(lines: Line[], to: string, { columns, notes }: Ledger, date: string | undefined): ToolResult {
  const [done, faulty] = [lines.filter((line) => "quote" in line), lines.filter((line) => "problem" in line)];
  const named = faulty.slice(0, NAMED_ROWS).map(({ row, problem }) => `- Row ${row + 1}: ${problem}`);
  if (faulty.length > NAMED_ROWS) named.push(`- And ${grouped(String(faulty.length - NAMED_ROWS))} more.`);
  // Without the service, only the rows that needed no rate would be left.
  const isDown = faulty.some(({ outage }) => outage) && done.every(({ quote }) => quote.source === "none");
  if (done.length === 0 || isDown) {
    const summary = "I could not convert that file.";
    return { text: [summary, ...named].join("\n"), summary, problem: isDown ? "outage" : "request" };
  }

  const total = sumOf(
    done.map(({ conversion }) => conversion.result),
    to,
  );
  const sources = new Set(done.map(({ quote }) => quote.source));
  const names = [...new Set([...sources].flatMap((source) => SOURCE_NAMES[source] || []))].map((name) => `${name}s`);
  const asked = date
    ? `the rate of ${date}`
    : columns.date
      ? "its own day's rate"
      : "the latest rate, as I found no dates";
  const isAllBundled = done.every(({ quote }) => quote.source === "bundled" || quote.source === "none");
  const basis = !sources.has("bundled")
    ? asked
    : `${isAllBundled ? "" : `${asked}, or else `}the rate of ${BUNDLED_DATE}`;
  const origin = names.length > 0 ? ` (${listed(names)}${sources.has("bundled") ? `, ${BUNDLED_NOTE}` : ""})` : "";
  const currencies = listed([...new Set(done.map(({ conversion }) => conversion.from))]);
  const count = `${faulty.length > 0 ? `${done.length} of ` : ""}${lines.length} ${lines.length === 1 ? "row" : "rows"}`;
  const summary = `Total: ${grouped(total)} ${to}, for ${count} in ${currencies}, each at ${basis}${origin}.`;
  const dated = columns.date && !date ? `, dated by "${columns.date.label}"` : "";
  const { amount, currency } = columns;
  const inCurrency = currency && !/^currency$/i.test(currency.label) ? ` in the currency of "${currency.label}"` : "";
  const how = [`I converted "${amount.label}"${inCurrency}${dated}.`, ...notes].join(" ");
  const problems = faulty.map(({ row, problem }) => ({ row: row + 1, problem }));
  return {
    text: [summary, how, ...(named.length > 0 ? ["Not converted, and not in the total:", ...named] : [])].join("\n"),
    summary,
    data: { totals: [{ to, result: total, rows: done.length, problems }] },
  };
}

/** By row, the cells that are added to the file. */
function resultCells(header: number, lines: Line[], to: string): Map<number, AddedCell[]> {
  const added = new Map<number, AddedCell[]>([[header, [`Amount (${to})`, "Rate", "Rate date", "Source", "Problem"]]]);
  for (const line of lines) {
    if ("problem" in line) added.set(line.row, ["", "", "", "", line.problem]);
    else {
      const { result, rate, date } = line.conversion;
      added.set(line.row, [{ decimal: result }, { decimal: rate }, date, SOURCE_NAMES[line.quote.source], ""]);
    }
  }
  return added;
}
