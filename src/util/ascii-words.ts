/** A name's Latin words, in lower case and without accents, to make an identifier of. Nothing if it has none. */
export const asciiWords = (name: string): string[] | undefined =>
  name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z0-9]+/g) ?? undefined;
