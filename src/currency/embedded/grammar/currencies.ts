import { ECB_CURRENCIES, isCurrent, lexicon, likeliest, nameOf, USUAL } from "../../text/lexicon.ts";
import { isAmount, isCurrency, isMonth, MONTH, matching, merge, oneOf, type Token, touches } from "./tokens.ts";
import { endsPhrase, isAnd, isFiller, isFrom, isTimeWord, isTo, isUnknown } from "./words.ts";

/** Finds the currencies among the tokens. */

/** Codes and names that are everyday words too. What names no current currency is treated alike. */
const isEverydayWord = oneOf(`all amd bam bob cop cup gel mad mop pen ron rub sos top try won real rand r ft rm rs fr tl
  buck colon crown dong dram gold kip leone sol som`);
const isMoneyWord = oneOf("money currency");
const asksFor = oneOf("about many");
const LONGEST_PHRASE = 5;

/** The currencies that some tokens can mean, and how many tokens they are. */
interface Match {
  codes: string[];
  length: number;
}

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

/** Two letters are more often a word than a country, as in "dollars in". */
export function readCountry(tokens: Token[], at: number): Match | undefined {
  const [country, token] = [lookUp(lexicon().countries, tokens, at), tokens[at]];
  const isWord = country?.length === 1 && token?.text.length === 2 && token.raw !== "US" && token.text !== "uk";
  return isWord || token?.kind !== "word" ? undefined : country;
}

/** What narrows down a shared name: "Canada", "CAD", "nz", or the C of "C$". */
function readQualifier(tokens: Token[], at: number): Match | undefined {
  const token = tokens[at];
  if (token?.raw.length === 1 && touches(token, tokens[at + 1]))
    return { codes: ECB_CURRENCIES.filter((code) => code.startsWith(token.raw.toUpperCase())), length: 1 };
  const country = isUnknown(token) ? lookUp(lexicon().countries, tokens, at) : readCountry(tokens, at);
  return country ?? lookUp(lexicon().names, tokens, at);
}

/** What two neighbouring matches mean together, if they agree. */
function agree(first: Match | undefined, second: Match | undefined, gap = 0): Match | undefined {
  if (!first || !second) return undefined;
  const codes = first.codes.filter((code) => second.codes.includes(code));
  return codes.length > 0 ? { codes, length: first.length + gap + second.length } : undefined;
}

/** A country with a neighbour's spelling of its currency: "Swedish kroner", "Saudi rials". */
function readRespelt(tokens: Token[], at: number): Match | undefined {
  const country = readCountry(tokens, at);
  const word = (country && tokens[at + country.length]?.text) ?? "";
  const isAlike = (code: string): boolean => nameOf(code).split(" ").at(-1)?.[0]?.toLowerCase() === word[0];
  const isOther = lexicon()
    .units.get(word)
    ?.every((code) => !USUAL.includes(code));
  return isOther ? agree(country, { codes: country?.codes.filter(isAlike) ?? [], length: 1 }) : undefined;
}

/** A shared name with what narrows it down, before it or after: "Canada dollars", "C$", "dollars (Canadian)". */
function readUnit(tokens: Token[], at: number): Match | undefined {
  const unitAt = (index: number): Match | undefined => lookUp(lexicon().units, tokens, index);
  const [before, unit, gap] = [readQualifier(tokens, at), unitAt(at), tokens[at + 1]?.text === "(" ? 1 : 0];
  const after = readCountry(tokens, at + 1 + gap) ?? lookUp(lexicon().names, tokens, at + 1 + gap);
  return (
    (before && agree(before, unitAt(at + before.length))) ?? readRespelt(tokens, at) ?? agree(unit, after, gap) ?? unit
  );
}

function readCurrency(tokens: Token[], at: number): Match | undefined {
  const [name, unit] = [lookUp(lexicon().names, tokens, at), readUnit(tokens, at)];
  const found = name && name.length >= (unit?.length ?? 0) ? name : unit;
  const raw = tokens[at]?.raw ?? "";
  if (found) return { ...found, codes: likeliest(found.codes) };
  // A symbol that is not known, and capitals that look like a code, are for the answer to name.
  if (/^\p{Sc}$/u.test(raw)) return { codes: [], length: 1 };
  const isKnownWord = [isFiller, isMonth, isTimeWord].some((test) => test(tokens[at])) || readCountry(tokens, at);
  return /^[A-Z]{3}$/.test(raw) && !isKnownWord ? { codes: [raw], length: 1 } : undefined;
}

const isTitleCode = ({ raw }: Token): boolean => /^[A-Z][a-z]{2}$/.test(raw) && lexicon().names.has(raw.toLowerCase());
const startsDate = matching(String.raw`\d.*|${MONTH}`);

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
  if (isCurrency(tokens.slice(0, at).findLast((other) => !isAnd(other)))) {
    // In a list, what follows must be more of the list or of the request: not "and try and book".
    const following = tokens.slice(at + 1).find((other) => !isAnd(other) && !oneOf("on at for")(other));
    const goesOn = following && (isCurrency(following) || isEverydayWord(following) || startsDate(following));
    return !!goesOn || endsPhrase(following) || (inCapitals && endsPhrase(next));
  }
  const introduced = !before || [isTo, isFrom, asksFor].some((test) => test(before));
  const isOneSide = inCapitals && isTo(next) !== (before?.text === "to");
  return introduced && (endsPhrase(next) || isCurrency(next) || isOneSide);
}

/** A country that stands for its currency: "40 Canadian to USD", "in UK money", "the currency of Peru". */
function readImplied(tokens: Token[], at: number): Match | undefined {
  const lead = isMoneyWord(tokens[at]) && oneOf("of in")(tokens[at + 1]) ? 2 : 0;
  const country = readCountry(tokens, at + lead);
  if (!country) return undefined;
  const before = tokens[at - (tokens[at - 1]?.text === "the" ? 2 : 1)];
  const next = tokens[at + lead + country.length];
  const isSource = isAmount(before) && (isTo(next) || !next);
  const isTarget = (isTo(before) || asksFor(before)) && endsPhrase(next) && !isAnd(next);
  const isSure = lead > 0 || isMoneyWord(next) || isSource || (isTarget && tokens.filter(isCurrency).length < 2);
  const length = lead + country.length + (isMoneyWord(next) ? 1 : 0);
  return isSure ? { codes: country.codes.filter(isCurrent), length } : undefined;
}

/** "EURUSD" becomes "EUR/USD". */
function splitPairs(tokens: Token[]): void {
  for (const [at, token] of [...tokens.entries()].reverse()) {
    const pair = [token.text.slice(0, 3).toUpperCase(), token.text.slice(3).toUpperCase()] as const;
    if (!pair.every(isCurrent) || !pair.some((code) => ECB_CURRENCIES.includes(code))) continue;
    const part = (kind: Token["kind"], raw: string): Token => ({ ...token, kind, raw, text: raw.toLowerCase() });
    tokens.splice(at, 1, part("word", pair[0]), part("mark", "/"), part("word", pair[1]));
  }
}

/** Call it when the amounts are known, as they show where a currency stands. */
export function markCurrencies(tokens: Token[]): void {
  splitPairs(tokens);
  const doubtful = new Map<Token | undefined, Match>();
  for (const [at, token] of tokens.entries()) {
    const found = isAmount(token) ? undefined : readCurrency(tokens, at);
    if (found?.length === 1 && (isEverydayWord(token) || !found.codes.every(isCurrent))) doubtful.set(token, found);
    else if (found) merge(tokens, at, found.length, "currency", found.codes);
  }
  for (const [at, token] of tokens.entries()) {
    const found =
      doubtful.has(token) && standsAsCurrency(tokens, token) ? doubtful.get(token) : readImplied(tokens, at);
    if (found) merge(tokens, at, found.length, "currency", found.codes);
  }
}

/**
 * The codes that a currency token can mean. A shared name has its usual meaning, unless a country in
 * the message or the conversation brings another of its kind into play, or a word before it may be one misspelt.
 */
export function meanings(tokens: Token[], token: Token, inPlay: string[]): string[] {
  const at = tokens.indexOf(token);
  const namesakes = lexicon().units.get(token.text) ?? [];
  const ofCountries = (upTo: number): string[] =>
    tokens
      .slice(0, upTo)
      .flatMap((_, index) => readCountry(tokens, index)?.codes ?? [])
      .filter((code) => namesakes.includes(code));
  const rivals = [...ofCountries(tokens.length), ...inPlay.filter((code) => namesakes.includes(code))];

  const before = tokens[at - 1];
  const mayBeQualified = isUnknown(before) && (/^\p{L}/u.test(token.text) || touches(before, token));
  const usual = token.values.filter((code) => USUAL.includes(code));
  const local = usual.length > 0 ? [] : ofCountries(at + 3);
  const any = mayBeQualified && token.values.length === 1 && namesakes.length > 0 ? namesakes : token.values;
  if (local.length > 0) return [...new Set(local)];
  return [
    ...new Set(usual.length > 0 && !mayBeQualified ? [...usual, ...rivals.filter(isCurrent)] : [...any, ...rivals]),
  ];
}
