import { BUNDLED_RATES } from "../bundled-rates.ts";
import { fold, tokenize } from "./tokens.ts";

/** What people call currencies, taken from `Intl`. Each map leads from a folded phrase to ISO codes. */
export interface Lexicon {
  /** Codes, whole names and symbols, such as "cad", "canadian dollars" and "ca $". */
  names: Map<string, string[]>;
  /** Names and symbols that currencies may share, such as "dollars" and "$". */
  units: Map<string, string[]>;
  /** What tells those apart, such as "canadian", "canada" and "ca". */
  qualifiers: Map<string, string[]>;
}

export const ECB_CURRENCIES: readonly string[] = ["EUR", ...Object.keys(BUNDLED_RATES)];

/** Everyday names that `Intl` does not have. */
const NICKNAMES = {
  buck: "USD",
  quid: "GBP",
  sterling: "GBP",
  renminbi: "CNY",
  rmb: "CNY",
  rs: "INR",
  reais: "BRL",
  tl: "TRY",
  nis: "ILS",
  fr: "CHF",
  sfr: "CHF",
  円: "JPY",
  元: "CNY",
  "euro's": "EUR",
  crown: "CZK DKK ISK NOK SEK",
};
const NICKNAME_QUALIFIERS = {
  american: "USD",
  usa: "USD",
  uk: "GBP",
  english: "GBP",
  aussie: "AUD",
  kiwi: "NZD",
  korean: "KRW",
};

const currencyNames = new Intl.DisplayNames("en", { type: "currency" });

export const nameOf = (code: string): string => currencyNames.of(code) ?? code;

function spelled(currency: string, currencyDisplay: "name" | "symbol" | "narrowSymbol"): string {
  const parts = new Intl.NumberFormat("en", { style: "currency", currency, currencyDisplay }).formatToParts(2);
  return parts.find(({ type }) => type === "currency")?.value ?? currency;
}

export const narrowSymbolOf = (code: string): string => spelled(code, "narrowSymbol");

function build(): Lexicon {
  const lexicon: Lexicon = { names: new Map(), units: new Map(), qualifiers: new Map() };
  const add = (map: Map<string, string[]>, phrase: string, code: string): void => {
    const key = tokenize(phrase)
      .map(({ text }) => text)
      .join(" ");
    if (key) map.set(key, [...new Set([...(map.get(key) ?? []), code])]);
  };
  const regions = new Intl.DisplayNames("en", { type: "region" });
  for (const code of Intl.supportedValuesOf("currency")) {
    const quoted = ECB_CURRENCIES.includes(code);
    const name = fold(nameOf(code)).replace(/ \(.*/, "");
    add(lexicon.names, code, code);
    // Number formats are slow to make, so only the currencies that can be converted get their symbols and odd plurals.
    for (const form of [name, `${name}s`, ...(quoted ? [fold(spelled(code, "name"))] : [])]) {
      const words = form.split(" ");
      if (words.length > 1) add(lexicon.names, form, code);
      add(lexicon.units, words.at(-1) ?? "", code);
    }
    // A code starts with its country's.
    const country = code.slice(0, 2);
    for (const qualifier of [name.split(" ").slice(0, -1).join(" "), country, regions.of(country) ?? ""])
      add(lexicon.qualifiers, qualifier, code);
    if (!quoted) continue;
    const [symbol, narrow] = [spelled(code, "symbol"), narrowSymbolOf(code)];
    if (narrow !== code) add(lexicon.units, narrow, code);
    if (symbol !== narrow) add(lexicon.names, symbol, code);
  }
  for (const [nickname, codes] of Object.entries(NICKNAMES)) {
    for (const code of codes.split(" ")) for (const form of [nickname, `${nickname}s`]) add(lexicon.units, form, code);
  }
  for (const [nickname, code] of Object.entries(NICKNAME_QUALIFIERS)) add(lexicon.qualifiers, nickname, code);
  return lexicon;
}

let built: Lexicon | undefined;

/** Built on first use, to keep it out of the Worker's start-up. */
export function lexicon(): Lexicon {
  built ??= build();
  return built;
}
