import { fold } from "../text/clean.ts";
import { lexicon } from "../text/lexicon.ts";

/** What a column's heading says that it holds. Columns with other headings are known by their cells. */

/** Words for money that goes out and comes in, as a heading or as a row's side. */
export const DEBIT_WORDS =
  "deb[ie]t[os]?|withdrawals?|(paid|money) out|outflow|soll|belastung(en)?|ausgang|ausgaben?|cargos?|af|depenses?|uscit[ae]|saidas?";
export const CREDIT_WORDS =
  "[ck]redit[os]?|deposits?|(paid|money) in|inflow|haben|gutschrift(en)?|eingang|einnahmen?|abonos?|bij|recettes?|entrat[ae]|entradas?";

const HEADINGS = {
  amount:
    /^line (amount|total)$|amount|betrag|umsatz|montant|importe?o?\b|bedrag|belopp|kwota|\bamt\b|^(total|sum|summe|cost|price|value|valor|spent|debit)$/g,
  currency: /currency|wa?e?hrung|devise|monnaie|moneda|moeda|divisa|waluta|\b(ccy|curr?|wkz)\b|^valuta$/g,
  date: /date|datum|fecha|timestamp|zeitstempel|\Btag\b|^(day|tag|data|dato|when)$/g,
  gross: /\b(gross|ttc|total|gesamt)|brutto/g,
  net: /\b(net|ht)\b|netto/g,
  tax: /\b(tax|vat|gst|mw ?st|ust|tva|iva|btw|moms)\b|steuer/g,
  fee: /\b(fees?|frais|commission)\b|gebuhr|entgelt/g,
  debit: new RegExp(`^(amount )?(${DEBIT_WORDS})\\b(?! card)`, "g"),
  credit: new RegExp(`^(amount )?(${CREDIT_WORDS})\\b(?! card| limit)`, "g"),
  balance: /balance|saldo|solde|kontostand|bestand/g,
  rate: /\brate\b|kurs/g,
  quantity: /\b(qty|quantity|menge)\b/g,
  price: /price|preis|prix/g,
  /** Numbers that are no money, unless they have cents. */
  count:
    /\b(id|no|nr|num|number|nummer|ref|reference|line|row|account|cent(er|re)|code|mcc|card|year)\b|#|konto|nummer|belegfeld|schlussel|kostenstelle/g,
  /** Another currency than the account's. */
  foreign: /\b(orig|foreign|local|source|target|instructed|fremd|ursprung|etrang)/g,
  status: /\b(status|statut)\b/g,
  /** The state of a payment, or of anything else. */
  state: /\b(state|statut|etat|estado|stato)\b|status|状态/g,
  kind: /\b(type|typ|tipo|art|kind|details|direction)\b|art$/g,
  method: /method|card|karte|paid (by|with)|zahlungs|payment type|tender/g,
};

export type Role = keyof typeof HEADINGS;

/** The columns that a conversion reads. */
export const NEEDED_ROLES: Role[] = ["amount", "currency", "date"];

/** The code that a heading such as "Amount (USD)" names. */
export const currencyIn = (heading: string): string | undefined =>
  heading
    .match(/(?<![\p{L}\d])[A-Z]{3}(?![\p{L}\d])|(?<=[(_[]|\bin )[a-z]{3}\b|(?:\b[A-Z]{1,2})?\p{Sc}|\beuros?\b|円/gu)
    ?.find((word) => /\p{Sc}/u.test(word) || lexicon().names.has(fold(word)) || lexicon().units.has(word));

/** A heading's words, without its currency and without a remark in brackets. */
function wordsOf(heading: string): string {
  const words = (text: string): string =>
    fold(text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, " "))
      .replace(/[^\p{L}\d#]+/gu, " ")
      .trim();
  const code = currencyIn(heading);
  const rest = code ? heading.replace(code, "\0").replace(/\bin \0|\0/, " ") : heading;
  return words(rest.replace(/\(.*?\)/g, " ")) || words(rest);
}

export const isHeading = (role: Role, heading: string): boolean => wordsOf(heading).search(HEADINGS[role]) >= 0;

/** What a heading says beside its role, as "original" in "Original amount" and "fremd" in "Fremdwährung". */
export const qualifiersOf = (heading: string): string[] =>
  wordsOf(heading)
    .replace(HEADINGS.amount, " ")
    .replace(HEADINGS.currency, " ")
    .match(/\p{L}{2,}/gu) ?? [];

/** A heading that leaves no doubt, where "Price" or "VAT amount" does. */
export const isPlainHeading = (role: Role, heading: string): boolean =>
  isHeading(role, heading) &&
  !wordsOf(heading).replace(HEADINGS[role], "").trim() &&
  !/^(price|value|cost|debit)$/.test(wordsOf(heading));
