import { ECB_CURRENCIES, lexicon, narrowSymbolOf } from "./lexicon.ts";
import { isAmount, isCurrency, merge, oneOf, type Token, touches } from "./tokens.ts";
import { endsPhrase, isAnd, isFiller, isFrom, isTo, isUnknown } from "./words.ts";

/** Finds the currencies among the tokens. */

/** What a plain "dollar", "pound" or "¥" means. */
const USUAL = ["USD", "GBP", "JPY"];

/** Names of quoted currencies that are everyday words too. Any unquoted currency's one-word name is treated alike. */
const isEverydayWord = oneOf("try ron won real rand r ft rm rs fr tl crown buck");

const LONGEST_PHRASE = 5;

/** The currencies that some tokens can mean, and how many tokens they are. */
interface Match {
  codes: string[];
  length: number;
}

const isQuoted = (code: string): boolean => ECB_CURRENCIES.includes(code);

function lookUp(map: Map<string, string[]>, tokens: Token[], at: number): Match | undefined {
  for (let length = Math.min(LONGEST_PHRASE, tokens.length - at); length > 0; length--) {
    const phrase = tokens.slice(at, at + length);
    const codes = map.get(phrase.map(({ text }) => text).join(" "));
    // "A$" is a symbol, and "a $" an article and one.
    const apart = phrase.some(
      (token, index) => index > 0 && /\p{Sc}/u.test(token.text) && !touches(phrase[index - 1], token),
    );
    if (codes && !apart) return { codes, length };
  }
  return undefined;
}

const preferQuoted = (codes: string[]): string[] => (codes.some(isQuoted) ? codes.filter(isQuoted) : codes);

const readQualifier = (tokens: Token[], at: number): Match | undefined =>
  lookUp(lexicon().qualifiers, tokens, at) ?? lookUp(lexicon().names, tokens, at);

/** The C of "C$". */
function readInitial(tokens: Token[], at: number): Match | undefined {
  const token = tokens[at];
  if (token?.raw.length !== 1 || !touches(token, tokens[at + 1])) return undefined;
  return { codes: ECB_CURRENCIES.filter((code) => code.startsWith(token.raw.toUpperCase())), length: 1 };
}

/** Two letters are more often a word than a country, as in "dollars in". */
const mayBeCountry = (token: Token | undefined): boolean => !!token && (token.text.length > 2 || token.raw === "US");

/** What two neighbouring matches mean together, if they agree. */
function agree(first: Match | undefined, second: Match | undefined, gap = 0): Match | undefined {
  if (!first || !second) return undefined;
  const codes = first.codes.filter((code) => second.codes.includes(code));
  return codes.length > 0 ? { codes, length: first.length + gap + second.length } : undefined;
}

/** A shared name with what narrows it down, before it or after: "Canada dollars", "C$", "dollars (Canadian)". */
function readUnit(tokens: Token[], at: number): Match | undefined {
  const unitAt = (index: number): Match | undefined => lookUp(lexicon().units, tokens, index);
  const before = readInitial(tokens, at) ?? readQualifier(tokens, at);
  const gap = tokens[at + 1]?.text === "(" ? 1 : 0;
  const after = mayBeCountry(tokens[at + 1 + gap]) ? readQualifier(tokens, at + 1 + gap) : undefined;
  const unit = unitAt(at);
  return (before && agree(before, unitAt(at + before.length))) ?? agree(unit, after, gap) ?? unit;
}

function readCurrency(tokens: Token[], at: number): Match | undefined {
  const [name, unit] = [lookUp(lexicon().names, tokens, at), readUnit(tokens, at)];
  const found = name && name.length >= (unit?.length ?? 0) ? name : unit;
  const raw = tokens[at]?.raw ?? "";
  if (found) return { ...found, codes: preferQuoted(found.codes) };
  // A symbol that is not known, and capitals that look like a code, are for the answer to name.
  if (/^\p{Sc}$/u.test(raw)) return { codes: [], length: 1 };
  return /^[A-Z]{3}$/.test(raw) && !isFiller(tokens[at]) ? { codes: [raw], length: 1 } : undefined;
}

const isTitleCode = ({ raw }: Token): boolean => /^[A-Z][a-z]{2}$/.test(raw) && lexicon().names.has(raw.toLowerCase());
const asksFor = oneOf("about many");

/** Whether a word that may just be a word stands where only a currency would. */
function standsAsCurrency(tokens: Token[], token: Token): boolean {
  const at = tokens.indexOf(token);
  const [before, next, afterNext] = [tokens[at - 1], tokens[at + 1], tokens[at + 2]];
  // "Ron" is a person, unless the writer also has "Eur".
  const isName = at > 0 && isTitleCode(token) && !tokens.filter(isCurrency).some(isTitleCode);
  const inCapitals = token.raw === token.raw.toUpperCase();
  if (isName) return false;
  if (isAmount(before)) return !isCurrency(next);
  if (isAmount(next)) return !isCurrency(afterNext) && (inCapitals || token.text.length <= 2);
  if (isTo(next) && isCurrency(afterNext)) return inCapitals || isFiller(before);
  if (before?.text === "many") return true;
  const listed = isAnd(before) && isCurrency(tokens[at - 2]);
  const introduced = !before || listed || [isTo, isFrom, asksFor].some((test) => test(before));
  const isOneSide = inCapitals && isTo(next) !== (before?.text === "to");
  return introduced && (endsPhrase(next) || isOneSide);
}

/** The currencies of a country that is named without one: "40 Canadian to USD", "in Japanese money". */
function impliedBy(tokens: Token[], token: Token): string[] {
  const at = tokens.indexOf(token);
  const [before, next] = [tokens[at - 1], tokens[at + 1]];
  const codes = (token.kind === "word" && mayBeCountry(token) && lexicon().qualifiers.get(token.text)) || [];
  if (isAmount(before)) return isTo(next) || !next ? preferQuoted(codes) : [];
  const isWanted = (isTo(before) || asksFor(before)) && endsPhrase(next) && !isAnd(next);
  return isWanted && tokens.filter(isCurrency).length < 2 ? codes.filter(isQuoted) : [];
}

/** "EURUSD" becomes "EUR/USD". */
function splitPairs(tokens: Token[]): void {
  for (const [at, token] of [...tokens.entries()].reverse()) {
    const [base, quote] = [token.text.slice(0, 3).toUpperCase(), token.text.slice(3).toUpperCase()];
    if (!isQuoted(base) || !isQuoted(quote)) continue;
    const part = (kind: Token["kind"], raw: string): Token => ({ ...token, kind, raw, text: raw.toLowerCase() });
    tokens.splice(at, 1, part("word", base), part("mark", "/"), part("word", quote));
  }
}

/** Call it when the amounts are known, as they show where a currency stands. */
export function markCurrencies(tokens: Token[]): void {
  splitPairs(tokens);
  const doubtful = new Map<Token | undefined, string[]>();
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const found = isAmount(token) ? undefined : readCurrency(tokens, at);
    if (!found) continue;
    const mayBeAWord = found.length === 1 && (isEverydayWord(token) || !found.codes.every(isQuoted));
    if (mayBeAWord) doubtful.set(token, found.codes);
    else merge(tokens, at, found.length, "currency", found.codes);
  }
  for (const [at, token] of tokens.entries()) {
    const codes = doubtful.get(token) ?? impliedBy(tokens, token);
    if (codes.length > 0 && standsAsCurrency(tokens, token)) merge(tokens, at, 1, "currency", codes);
  }
}

/** Whether a word is the last of a country's name or adjective. */
export const endsCountry = (tokens: Token[], token: Token): boolean =>
  [1, 2].some(
    (length) =>
      lookUp(lexicon().qualifiers, tokens.slice(0, tokens.indexOf(token) + 1).slice(-length), 0)?.length === length,
  );

/** The currencies of the countries that a message mentions. */
const ofCountriesIn = (tokens: Token[]): string[] =>
  tokens.flatMap((token, at) => {
    const country = token.kind === "word" ? lookUp(lexicon().qualifiers, tokens, at) : undefined;
    return country && (country.length > 1 || mayBeCountry(token)) ? country.codes : [];
  });

/**
 * The codes that a currency token can mean. A shared name has its usual meaning, unless the request
 * or the conversation has another of its kind in play, or a word before it may be one misspelt.
 */
export function meanings(tokens: Token[], token: Token, inPlay: string[]): string[] {
  const before = tokens[tokens.indexOf(token) - 1];
  const mayBeQualified = isUnknown(before) && (/^\p{L}/u.test(token.text) || touches(before, token));
  const usual = mayBeQualified ? undefined : token.values.find((code) => USUAL.includes(code));
  const sharesName = (code: string): boolean =>
    lexicon().units.get(token.text)?.includes(code) || narrowSymbolOf(code) === token.raw;
  const rivals = [...ofCountriesIn(tokens), ...inPlay].filter(sharesName);
  return [...new Set([...(usual ? [usual] : token.values), ...rivals])];
}
