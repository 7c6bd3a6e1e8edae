import { type StructuredToolInterface, type ToolRuntime, tool } from "@langchain/core/tools";
import type { MessagesAnnotation } from "@langchain/langgraph";
import { z } from "zod";
import { getTurn } from "../index.ts";
import { latestFiles } from "./csv/attachment.ts";
import { conversionRequest, convert } from "./jobs/convert.ts";
import { convertFile, fileRequest } from "./jobs/file.ts";
import { overPeriod, periodRequest } from "./jobs/period.ts";
import type { ToolResult } from "./jobs/result.ts";
import type { Rates } from "./rates/rates.ts";
import { CONVERT_TOOL, FILE_TOOL, LIST_TOOL, PERIOD_TOOL } from "./request/reading.ts";
import { ECB_CURRENCIES, labelOf } from "./text/lexicon.ts";

type Runtime = ToolRuntime<typeof MessagesAnnotation.State>;

export function currencyTools(rates: Rates): StructuredToolInterface[] {
  return [
    job(
      CONVERT_TOOL,
      "Converts amounts, or gives an exchange rate, at the latest rate or that of one day.",
      conversionRequest,
      (request) => convert(rates, request),
    ),
    job(
      PERIOD_TOOL,
      "Gives a period's average, high, low or trend, and converts amounts at it.",
      periodRequest,
      (request) => overPeriod(rates, request),
    ),
    job(
      FILE_TOOL,
      "Converts each row of the CSV file or workbook that the user attached last. It reads the file itself.",
      fileRequest,
      (request, { state }) => convertFile(rates, request, latestFiles(state.messages)),
    ),
    job(LIST_TOOL, "Lists the currencies that can be converted.", z.object({}), async () => [
      {
        text: `The ECB quotes ${ECB_CURRENCIES.map(labelOf).join(", ")}. I convert most other currencies too, and then name the source.`,
      },
    ]),
  ];
}

/** A tool whose files go to the caller, and whose results travel as its message's artifact, out of the model's reach. */
function job<Schema extends z.ZodObject>(
  name: string,
  description: string,
  schema: Schema,
  run: (request: z.infer<Schema>, runtime: Runtime) => Promise<ToolResult[]>,
): StructuredToolInterface {
  const call = async (request: unknown, runtime: Runtime): Promise<[string, ToolResult[]]> => {
    const results = await run(request as z.infer<Schema>, runtime);
    for (const { file } of results) if (file) getTurn(runtime).artifact({ name: file.filename, parts: [file] });
    return [results.map(({ text, summary = text }) => summary).join("\n"), results.map(({ file, ...rest }) => rest)];
  };
  return tool(call, { name, description, schema: schema as z.ZodObject, responseFormat: "content_and_artifact" });
}
