import { TurnError } from "../util/errors.ts";
import { ENGLISH, type SentenceName, type Texts } from "./sentences.ts";

/** Finds a caller's language, and says the catalogue's sentences in it. */

/** A list of values is joined with "and", unless it is given as `{ or }`. */
type Value = string | number | Date | string[] | { or: string[] };

export type Say = (name: SentenceName, values?: Record<string, Value>) => string;

/** A language tag in its standard spelling, or nothing if the value is none. `de_CH.UTF-8` gives `de-CH`. */
export function toLocale(value: unknown): string | undefined {
  try {
    if (typeof value !== "string" || value.length > 100) return undefined;
    return Intl.getCanonicalLocales(
      value
        .trim()
        .replace(/[.@].*/, "")
        .replaceAll("_", "-"),
    )[0];
  } catch {
    return undefined;
  }
}

/** The language that an Accept-Language header prefers. */
export function preferredLocale(header: string | null | undefined): string | undefined {
  if (!header || header === "*") return undefined;
  const ranges = header.split(",", 20).map((range) => {
    const [tag, weight = "1"] = range.split(/;\s*q\s*=/i);
    return { locale: toLocale(tag), weight: Number(weight) };
  });
  return ranges.filter(({ locale, weight }) => locale && weight > 0).sort((a, b) => b.weight - a.weight)[0]?.locale;
}

function format(value: Value, locale: string): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return value.toLocaleString(locale, { useGrouping: false });
  if (value instanceof Date)
    return value.toLocaleString(locale, { dateStyle: "medium", timeStyle: "long", timeZone: "UTC" });
  return "or" in value
    ? new Intl.ListFormat(locale, { type: "disjunction" }).format(value.or)
    : new Intl.ListFormat(locale).format(value);
}

/** Each sentence comes from the first of `de-CH`, `de`, `en` and the catalogue that has it. */
export function sayIn(locale: string | undefined, texts: ReadonlyMap<string, Texts>): Say {
  return (name, values = {}) => {
    const subtags = locale?.split("-") ?? [];
    const tags = subtags.map((_, dropped) => subtags.slice(0, subtags.length - dropped).join("-"));
    const tag = tags.find((tag) => texts.get(tag)?.[name] !== undefined);
    const template = texts.get(tag ?? "en")?.[name] ?? ENGLISH[name];
    return template.replace(/\{(\w+)\}/g, (placeholder, key: string) =>
      Object.hasOwn(values, key) ? format(values[key] ?? "", (tag && locale) || "en-GB") : placeholder,
    );
  };
}

export const sayInEnglish: Say = sayIn(undefined, new Map());

/** A turn's failure, which the log has in English and its caller reads in their own language. */
export class TranslatedError extends TurnError {
  readonly sentence: (say: Say) => string;

  constructor(sentence: (say: Say) => string, options?: ErrorOptions) {
    super(sentence(sayInEnglish), options);
    this.sentence = sentence;
  }
}
