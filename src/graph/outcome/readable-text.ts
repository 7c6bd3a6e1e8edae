import { isRecord } from "../../util/json.ts";

/** The fields in which a value usually keeps its sentence. */
const HEADLINES = ["question", "message", "prompt", "text", "description"];

/**
 * Any JSON value as text for a person: its sentence first if it has one, then a line for each other field.
 * `quote` is applied to those lines.
 */
export function toReadableText(value: unknown, quote = (text: string): string => text): string {
  const plain: unknown = JSON.parse(JSON.stringify(value) ?? "null");
  if (typeof plain === "string") return plain;
  const headline = isRecord(plain) && HEADLINES.find((key) => typeof plain[key] === "string");
  if (!headline) return quote(toFieldLines(plain));
  const { [headline]: sentence, ...rest } = plain;
  return [sentence, ...(Object.keys(rest).length > 0 ? [quote(toFieldLines(rest))] : [])].join("\n");
}

/** A JSON value with a line for each field, which is led by that field's name. */
export const toFieldLines = (value: unknown): string => lines(value).join("\n");

/** Text that a Markdown renderer would change: its special characters, the starts of its blocks, and spaces that it folds. */
const MARKDOWN = /[*`~<>[\]\\|&$#\t]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|^(\s|[-+=:]|\d+[.)])| {2}/mu;

/** Puts text in a code fence if Markdown would change it, so that every client shows it letter for letter. */
export function verbatim(text: string): string {
  if (!MARKDOWN.test(text)) return text;
  const longestRun = (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 2);
  const fence = "`".repeat(longestRun + 1);
  return `${fence}\n${text}\n${fence}`;
}

function lines(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [String(value ?? "none")];
  const entries = Object.entries(value);
  if (entries.length === 0) return ["none"];
  if (Array.isArray(value)) {
    if (fitsOneLine(value)) return [value.map(lines).join(", ")];
    return value.flatMap((item) => lines(item).map((line, index) => (index === 0 ? `- ${line}` : `  ${line}`)));
  }
  return entries.flatMap(([key, item]) => {
    return fitsOneLine(item) ? `${key}: ${lines(item)[0]}` : [`${key}:`, ...lines(item).map((line) => `  ${line}`)];
  });
}

const isScalar = (value: unknown): boolean => typeof value !== "object" || value === null;

/** A list is joined by commas only if its items can still be told apart. */
const fitsOneLine = (value: unknown): boolean =>
  Array.isArray(value) ? value.every((item) => isScalar(item) && !/^$|[,\n]/.test(String(item))) : isScalar(value);
