/** Text as people type it, brought to one form. */

/** Unicode gives each script's ten digits consecutive code points, starting with zero. */
function asciiDigit(digit: string): string {
  const point = digit.codePointAt(0) ?? 0;
  let zero = point;
  while (/\p{Nd}/u.test(String.fromCodePoint(zero - 1))) zero--;
  return String((point - zero) % 10);
}

export function clean(text: string): string {
  return (
    text
      .replace(/(\d?) ?([¼½¾])/g, (_, whole, part) => `${whole || " 0"}.${{ "¼": 25, "½": 5, "¾": 75 }[part as "½"]}`)
      // Normalising would make 102 of 10², so such a character becomes one that stops the reading.
      .replace(/\p{No}/gu, "^")
      .replace(/[’‘´`ʼ٬]/g, "'")
      .normalize("NFKC")
      .replace(/\p{Cf}/gu, "")
      .replace(/\p{Nd}/gu, asciiDigit)
      .replace(/٫/g, ".")
      .replace(/،/g, ",")
      .replace(/[−‐‑‒–]/g, "-")
      .replace(/[→⇒➔➡]/g, "->")
      // Quotation marks, bold type and the punctuation of a form say nothing.
      .replace(/["“”]|\*\*/g, " ")
      .replace(/\b(from|to|amount) *[:=]/gi, "$1 ")
      .replace(/\s*[\r\n]\s*/g, " ; ")
      .replace(/\s+/g, " ")
      .trim()
  );
}

/** In lower case and without accents. */
export const fold = (text: string): string =>
  text
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/^u\.s\.?$/, "us")
    .replace(/^([a-z]+)\.$/, "$1");

/** A user's text, made safe to quote in an answer that a client may show as Markdown. */
export function quoted(text: string): string {
  const plain = text.replace(/\s+/g, " ").replace(/[^\p{L}\p{M}\p{N}\p{Sc} .,'()/%=+-]/gu, "?");
  return `"${plain.length > 30 ? `${plain.slice(0, 29).toWellFormed()}…` : plain}"`;
}

export const listed = (items: string[], type: "conjunction" | "disjunction" = "conjunction"): string =>
  new Intl.ListFormat("en", { type }).format(items);
