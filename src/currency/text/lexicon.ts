import currencyByCountry from "country-to-currency";
import { fold } from "./clean.ts";
import { once } from "./once.ts";

/** What people call currencies, taken from `Intl`. Each map leads from a folded phrase to ISO codes. */
export interface Lexicon {
  /** Codes, whole names and symbols, such as "cad", "canadian dollars" and "ca $". */
  names: Map<string, string[]>;
  /** Names and symbols that currencies may share, such as "dollars" and "$". */
  units: Map<string, string[]>;
  /** A country's name, adjective and code, such as "canada", "canadian" and "ca". */
  countries: Map<string, string[]>;
}

/** Everyday names that `Intl` does not have. */
const NICKNAMES = {
  buck: "USD",
  "quid sterling": "GBP",
  "renminbi rmb 元": "CNY",
  rs: "INR",
  reais: "BRL",
  tl: "TRY",
  nis: "ILS",
  "fr sfr": "CHF",
  円: "JPY",
  "euro's": "EUR",
  rouble: "BYN RUB",
  crown: "CZK DKK ISK NOK SEK",
};
const COUNTRY_NICKNAMES = {
  "american america usa": "USD",
  "uk english britain england scotland": "GBP",
  aussie: "AUD",
  cfa: "XAF XOF",
  kiwi: "NZD",
  "korean korea": "KRW",
  turkey: "TRY",
  "uae emirati dubai": "AED",
  "europe european holland": "EUR",
};

/** What the euro replaced, which workerd's `Intl` has no names for. A code starts with its country's. */
const FORMER: Record<string, string> = {
  ATS: "Austrian Schilling",
  BEF: "Belgian Franc",
  BGN: "Bulgarian Lev",
  DEM: "German Mark",
  ESP: "Spanish Peseta",
  FIM: "Finnish Markka",
  FRF: "French Franc",
  GRD: "Greek Drachma",
  HRK: "Croatian Kuna",
  IEP: "Irish Pound",
  ITL: "Italian Lira",
  LUF: "Luxembourg Franc",
  NLG: "Dutch Guilder",
  PTE: "Portuguese Escudo",
};

export const ECB_CURRENCIES: readonly string[] =
  `AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF IDR ILS INR ISK JPY KRW MXN
  MYR NOK NZD PHP PLN RON SEK SGD THB TRY USD ZAR`.split(/\s+/);
const CURRENT: ReadonlySet<string> = new Set(Object.values(currencyByCountry));
/** What a plain "dollar", "pound", "¥" or "ruble" means. */
export const USUAL: readonly string[] = ["USD", "GBP", "JPY", "RUB"];

export const isCurrent = (code: string): boolean => CURRENT.has(code);

/** Of the currencies that share a name, those that are most likely meant. */
export function likeliest(codes: string[]): string[] {
  const quoted = codes.filter((code) => ECB_CURRENCIES.includes(code));
  return quoted.length > 0 ? quoted : codes;
}

const currencyNames = once(() => new Intl.DisplayNames("en", { type: "currency" }));

export const nameOf = (code: string): string => FORMER[code] ?? currencyNames().of(code) ?? code;

export const labelOf = (code: string): string => (nameOf(code) === code ? code : `${code} (${nameOf(code)})`);

function spelled(currency: string, currencyDisplay: "name" | "symbol" | "narrowSymbol"): string {
  const parts = new Intl.NumberFormat("en", { style: "currency", currency, currencyDisplay }).formatToParts(2);
  return parts.find(({ type }) => type === "currency")?.value ?? currency;
}

/** A phrase as the maps have it. */
export const keyOf = (phrase: string): string => (fold(phrase).match(/\p{L}+(?:'\p{L}+)?|[^\s.]/gu) ?? []).join(" ");

export const lexicon = once((): Lexicon => {
  const { names, units, countries }: Lexicon = { names: new Map(), units: new Map(), countries: new Map() };
  const add = (map: Map<string, string[]>, phrases: string[], codes: string[]): void => {
    for (const key of phrases.map(keyOf)) if (key) map.set(key, [...new Set([...(map.get(key) ?? []), ...codes])]);
  };
  const withPlural = (name: string): string[] => [name, `${name}s`];
  const learn = (code: string, successors: string[] = []): void => {
    const name = nameOf(code).replace(/ \(.*/, "");
    const [symbol, narrow] = [spelled(code, "symbol"), spelled(code, "narrowSymbol")];
    const plural = spelled(code, "name").replace(/ \(.*/, "");
    for (const form of [...withPlural(name), ...(plural === code ? [] : [plural])]) {
      if (form.includes(" ")) add(names, [form], [code]);
      add(units, form.split(" ").slice(-1), [code]);
    }
    add(countries, [name.replace(/( New)? ?\S+$/, "")], [...successors, code]);
    if (!isCurrent(code)) return;
    add(names, symbol === narrow ? [code] : [code, symbol], [code]);
    // The letters that stand for a rare currency, such as K and P, are mostly something else.
    if (narrow !== code && (ECB_CURRENCIES.includes(code) || /\p{Sc}/u.test(narrow))) add(units, [narrow], [code]);
  };

  for (const code of [...CURRENT].sort()) learn(code);
  const regions = new Intl.DisplayNames("en", { type: "region" });
  for (const [country, code] of Object.entries(currencyByCountry)) {
    const former = Object.keys(FORMER).filter((old) => old.startsWith(country));
    for (const old of former) learn(old, [code]);
    const name = (regions.of(country) ?? "").replace(/ (\(|SAR).*/, "");
    add(countries, [country, name, `${name}'s`], [code, ...former]);
  }
  for (const [words, codes] of Object.entries(NICKNAMES))
    add(units, words.split(" ").flatMap(withPlural), codes.split(" "));
  for (const [words, codes] of Object.entries(COUNTRY_NICKNAMES)) add(countries, words.split(" "), codes.split(" "));
  return { names, units, countries };
});
