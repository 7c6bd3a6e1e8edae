import { lexicon, QUOTED } from "./lexicon.ts";
import { merge, oneOf, type Token, touches } from "./tokens.ts";
import { isAnd, isFiller, isFrom, isTo } from "./words.ts";

/** Finds the currencies among the tokens. */

/** What a plain "dollar", "pound" or "¥" means. */
const USUAL = ["USD", "GBP", "JPY"];

/** Names of quoted currencies that are everyday words too. Any unquoted currency's one-word name is treated alike. */
const isEverydayWord = oneOf("try ron won real rand r ft rm rs crown buck");

const endsPhrase = oneOf(". ? ! , ; ) and or on at as for please today now yesterday rate exchange");

const LONGEST_PHRASE = 5;

function lookUp(
  map: Map<string, string[]>,
  tokens: Token[],
  at: number,
): { codes: string[]; length: number } | undefined {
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

/** The quoted ones, if there are any. */
function preferQuoted(codes: string[]): string[] {
  const quoted = codes.filter((code) => QUOTED.includes(code));
  return quoted.length > 0 ? quoted : codes;
}

/** A shared name with what narrows it down, before it or after: "Canada dollars", "C$", "dollars (Canadian)". */
function readUnit(tokens: Token[], at: number): { codes: string[]; length: number } | undefined {
  const { names, units, qualifiers } = lexicon();
  const narrowing = (index: number): ReturnType<typeof lookUp> =>
    lookUp(qualifiers, tokens, index) ?? lookUp(names, tokens, index);
  const first = tokens[at];
  const initial = first?.raw.length === 1 && touches(first, tokens[at + 1]);
  const before = initial
    ? { codes: QUOTED.filter((code) => code.startsWith(first.raw.toUpperCase())), length: 1 }
    : narrowing(at);
  const narrowed =
    before && lookUp(units, tokens, at + before.length)?.codes.filter((code) => before.codes.includes(code));
  if (before && narrowed?.length) return { codes: narrowed, length: before.length + 1 };

  const unit = lookUp(units, tokens, at);
  if (!unit) return undefined;
  const gap = tokens[at + 1]?.text === "(" ? 1 : 0;
  // Two letters after a name are a word, as in "dollars in".
  const after =
    (tokens[at + 1 + gap]?.text.length ?? 0) > 2 || tokens[at + 1 + gap]?.raw === "US"
      ? narrowing(at + 1 + gap)
      : undefined;
  const specific = after?.codes.filter((code) => unit.codes.includes(code));
  return after && specific?.length ? { codes: specific, length: 1 + gap + after.length } : unit;
}

function readCurrency(tokens: Token[], at: number): { codes: string[]; length: number } | undefined {
  const [name, unit] = [lookUp(lexicon().names, tokens, at), readUnit(tokens, at)];
  const found = name && name.length >= (unit?.length ?? 0) ? name : unit;
  const raw = tokens[at]?.raw ?? "";
  if (found) return { ...found, codes: preferQuoted(found.codes) };
  // A symbol that is not known, and capitals that look like a code, are for the answer to name.
  if (/^\p{Sc}$/u.test(raw)) return { codes: [], length: 1 };
  return /^[A-Z]{3}$/.test(raw) && !isFiller(tokens[at]) ? { codes: [raw], length: 1 } : undefined;
}

/** Whether a word that may just be a word stands where only a currency would. */
function standsAsCurrency(tokens: Token[], at: number, code: string): boolean {
  const [before, token, next, afterNext] = [tokens[at - 1], tokens[at], tokens[at + 1], tokens[at + 2]];
  if (!token || (/^[A-Z][a-z]+$/.test(token.raw) && token.text === code.toLowerCase() && at > 0)) return false;
  const capitals = token.raw === token.raw.toUpperCase();
  if (before?.kind === "amount") return next?.kind !== "currency";
  if (next?.kind === "amount") return afterNext?.kind !== "currency" && (capitals || token.text.length <= 2);
  if (isTo(next) && afterNext?.kind === "currency") return capitals || !before || isFiller(before);
  const listed = isAnd(before) && tokens[at - 2]?.kind === "currency" && (capitals || QUOTED.includes(code));
  const introduced =
    !before || listed || isTo(before) || isFrom(before) || before.text === "about" || before.text === "many";
  return (
    introduced &&
    (!next ||
      endsPhrase(next) ||
      next.kind === "date" ||
      (isTo(next) === (before?.text !== "to") && capitals) ||
      before?.text === "many")
  );
}

function splitPairs(tokens: Token[]): void {
  for (const [at, token] of [...tokens.entries()].reverse()) {
    const codes = [token.text.slice(0, 3), token.text.slice(3)].map((half) => half.toUpperCase());
    if (!codes.every((code) => QUOTED.includes(code))) continue;
    tokens.splice(
      at,
      1,
      ...[codes[0], "/", codes[1]].map(
        (raw = ""): Token => ({ ...token, kind: raw === "/" ? "mark" : "word", raw, text: raw.toLowerCase() }),
      ),
    );
  }
}

/** Call it when the amounts are known, as they show where a currency stands. */
export function findCurrencies(tokens: Token[]): void {
  splitPairs(tokens);
  const doubtful = new Map<Token | undefined, string[]>();
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const found = token?.kind === "amount" ? undefined : readCurrency(tokens, at);
    if (!found) continue;
    const unquoted = found.codes.some((code) => !QUOTED.includes(code));
    if (found.length === 1 && (isEverydayWord(token) || unquoted)) doubtful.set(token, found.codes);
    else merge(tokens, at, found.length, "currency", found.codes);
  }
  for (const [at, token] of tokens.entries()) {
    // An amount's "Canadian" needs no "dollars".
    const adjective =
      token.kind === "word" &&
      token.text.length > 3 &&
      tokens[at - 1]?.kind === "amount" &&
      (isTo(tokens[at + 1]) || !tokens[at + 1]);
    const codes = doubtful.get(token) ?? (adjective ? lexicon().qualifiers.get(token.text) : undefined);
    if (codes?.[0] && standsAsCurrency(tokens, at, codes[0])) merge(tokens, at, 1, "currency", preferQuoted(codes));
  }
}

/**
 * The codes that a currency token can mean. A shared name has its usual meaning, unless the request
 * or the conversation has another of its kind in play, or a word before it may be one misspelt.
 */
export function meanings(tokens: Token[], token: Token, inPlay: string[]): string[] {
  const usual = token.values.find((code) => USUAL.includes(code));
  if (!usual || token.values.length === 1) return token.values;
  const before = tokens[tokens.indexOf(token) - 1];
  if (!isFiller(before) && (/^\p{L}/u.test(token.text) || touches(before, token))) return token.values;
  const named = tokens.flatMap(
    (other) => (other.kind === "word" && other.text.length > 3 && lexicon().qualifiers.get(other.text)) || [],
  );
  return [usual, ...token.values.filter((code) => code !== usual && [...named, ...inPlay].includes(code))];
}
