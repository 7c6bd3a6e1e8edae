import type { Card } from "../index.ts";
import { WORKBOOK_TYPE } from "./csv/open-file.ts";

/** `model` is the language model's name, if there is one. */
export function currencyCard(model: string | undefined): Card {
  const reader = model ? `the model ${model}` : "a small embedded rule-based model, as no OPENAI_API_KEY is set";
  return {
    name: "Currency Agent",
    description: `Converts amounts and files of expenses, and gives past exchange rates: the European Central Bank's where it has them. Requests are read by ${reader}.`,
    // Windows gives a CSV file Excel's type, and many clients give it none.
    defaultInputModes: [
      "text/plain",
      "application/json",
      "text/csv",
      "text/*",
      "application/csv",
      "application/vnd.ms-excel",
      "application/octet-stream",
      WORKBOOK_TYPE,
      // These are taken only to say what to send instead.
      "application/pdf",
      "image/*",
    ],
    defaultOutputModes: ["text/plain", "application/json", "text/csv", WORKBOOK_TYPE, "image/svg+xml"],
    skills: [
      {
        id: "convert_currency",
        name: "Convert currency",
        description:
          "Converts an amount to one or more currencies, or gives an exchange rate, for today or a past day.",
        tags: ["currency", "exchange rate", "conversion"],
        examples: [
          "Convert 300 USD to EUR",
          "What is the rate from pounds to yen?",
          "€1,250.50 in USD and CHF on 3 March 2025",
          "Which currencies do you know?",
        ],
      },
      {
        id: "rates_over_period",
        name: "Rates over a period",
        description: "Gives a period's average, closing, highest or lowest exchange rate, or its trend with a chart.",
        tags: ["exchange rate", "average", "history"],
        examples: ["Average EUR to USD rate in June 2025", "EUR to GBP trend over the last 30 days"],
      },
      {
        id: "convert_file",
        name: "Convert expenses",
        description:
          "Converts each row of an attached CSV file or workbook at its own day's rate, and gives the total.",
        tags: ["expenses", "CSV"],
      },
    ],
  };
}
