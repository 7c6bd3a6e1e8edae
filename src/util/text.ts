/** A name's Latin words, in lower case and without accents, to make an identifier of. Nothing if it has none. */
export const asciiWords = (name: string): string[] | undefined =>
  name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z0-9]+/g) ?? undefined;

/** A tool's name that every model provider accepts. `fallback` stands in for a name that has no Latin letters. */
export const toolName = (name: string, fallback = "agent"): string =>
  (asciiWords(name) ?? asciiWords(fallback) ?? [])
    .join("_")
    .replace(/^(?=\d|$)/, "agent_")
    .slice(0, 64);

export const clip = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;

/** Blocks may split a sentence, so only one that begins a new sentence with no space begins a paragraph. */
export const joinBlocks = (texts: string[]): string =>
  texts.reduce((all, text) => all + (/[.!?:]/.test(all.slice(-1)) && /^\p{Lu}/u.test(text) ? "\n\n" : "") + text, "");

/** The encoding that a text's first bytes show. It is taken to start with ASCII, so that UTF-16 with no mark shows in a zero. */
export function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "utf-16be" : undefined;
}
