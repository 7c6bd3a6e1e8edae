import { fold } from "../text/clean.ts";
import { lexicon } from "../text/lexicon.ts";

/** What a column's heading says that it holds. Columns with other headings are known by their cells. */

const HEADINGS = {
  amount:
    /amount|betrag|montant|importe?o?\b|bedrag|belopp|kwota|^(amt|total|sum|summe|cost|price|value|valor|spent|debit)$/,
  currency: /currency|wa?e?hrung|devise|monnaie|moneda|moeda|divisa|waluta|^(ccy|curr?|valuta)$/,
  date: /date|datum|fecha|^(day|tag|data|dato|when)$/,
  /** Numbers that are no money. */
  count:
    /\b(balance|saldo|id|no|nr|num|number|nummer|ref|reference|qty|quantity|line|row|account|rate|cent(er|re))\b|#/,
};

/** A heading that leaves no doubt, where "Price" or "VAT amount" does. */
export const isPlainHeading = (role: keyof typeof HEADINGS, heading: string): boolean =>
  isHeading(role, heading) && /^(?!price|value|cost|debit|valutad)\S+$/.test(wordsOf(heading));

/** The code that a heading such as "Amount (USD)" names. */
export const currencyIn = (heading: string): string | undefined =>
  heading
    .match(/(?<![\p{L}\d])[A-Z]{3}(?![\p{L}\d])|(?<=[(_[]|\bin )[a-z]{3}\b|\p{Sc}/gu)
    ?.find((word) => lexicon().names.has(fold(word)) || lexicon().units.has(word));

export const wordsOf = (heading: string): string =>
  fold(heading.replace(currencyIn(heading) ?? "", " "))
    .replace(/[^\p{L}\d#]+/gu, " ")
    .replace(/ in\s*$/, "")
    .trim();

export const isHeading = (role: keyof typeof HEADINGS, heading: string): boolean =>
  HEADINGS[role].test(wordsOf(heading));
