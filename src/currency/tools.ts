import { type StructuredToolInterface, tool } from "@langchain/core/tools";
import { z } from "zod";
import { BUNDLED_RATES } from "./bundled-rates.ts";
import { conversionRequest, convert, type ToolResult } from "./convert.ts";
import type { Rates } from "./rates.ts";

export const CONVERT_TOOL = "convert_currency";
export const LIST_TOOL = "list_currencies";

/** The model reads the text; the figures travel beside it as the artifact, out of its reach. */
const withArtifact = (finding: ToolResult): [string, ToolResult] => [finding.text, finding];

function listCurrencies(): ToolResult {
  const names = new Intl.DisplayNames("en", { type: "currency" });
  const currencies = ["EUR", ...Object.keys(BUNDLED_RATES)].sort().map((code) => `${code} (${names.of(code)})`);
  return { text: `I convert between the currencies that the ECB quotes: ${currencies.join(", ")}.`, conversions: [] };
}

export function currencyTools(rates: Rates): StructuredToolInterface[] {
  return [
    tool(async (request) => withArtifact(await convert(rates, request)), {
      name: CONVERT_TOOL,
      description: "Converts an amount, or gives an exchange rate, at the European Central Bank's reference rates.",
      schema: conversionRequest,
      responseFormat: "content_and_artifact",
    }),
    tool(() => withArtifact(listCurrencies()), {
      name: LIST_TOOL,
      description: "Lists the currencies that can be converted.",
      schema: z.object({}),
      responseFormat: "content_and_artifact",
    }),
  ];
}
