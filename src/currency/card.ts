import type { Card } from "../index.ts";

/** `model` is the language model's name, if there is one. */
export function currencyCard(model: string | undefined): Card {
  const reader = model ? `the model ${model}` : "a small embedded rule-based model, as no OPENAI_API_KEY is set";
  return {
    name: "Currency Agent",
    description: `Converts currencies at the European Central Bank's reference rates. Requests are read by ${reader}.`,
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
    ],
  };
}
