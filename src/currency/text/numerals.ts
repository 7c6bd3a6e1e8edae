/** Reads digits, however their groups and decimals are marked. */

/** In threes, or in India's twos and a three. */
const grouping = (mark: string): RegExp =>
  new RegExp(`^[1-9]\\d{0,2}(?:(?:[${mark}]\\d{3})+|(?:[${mark}]\\d{2})+[${mark}]\\d{3})$`);

export function readWith(numeral: string, decimalMark: "." | ","): string | undefined {
  const [whole = "", fraction, ...extra] = numeral.split(decimalMark);
  const groupMarks = [decimalMark === "." ? "," : ".", " ", "'", "_"];
  const wellGrouped = /^\d*$/.test(whole) || groupMarks.some((mark) => grouping(mark).test(whole));
  if (!wellGrouped || extra.length > 0 || !/^\d*$/.test(fraction ?? "")) return undefined;
  return `${whole.replace(/\D/g, "") || "0"}${fraction ? `.${fraction}` : ""}`;
}

/** Every value that a numeral can have, the one with a decimal point first. "1,234" has two. */
export function readNumeral(numeral: string): string[] {
  const [digits = "", exponent] = numeral.split("e");
  const readings = [readWith(digits, "."), readWith(digits, ",")].flatMap((reading) => reading ?? []);
  // No one writes one as "1,000", and "1,0000" is a slip.
  if (/,0{4,}$/.test(digits)) return [];
  const likely = /^\d+,000$/.test(digits) ? readings.slice(0, 1) : readings;
  return [...new Set(likely)].map((reading) => (exponent ? `${reading}e${exponent}` : reading));
}

/** The decimal mark that a numeral shows its writer to use, if it shows one. */
export function decimalMarkOf(numeral: string): "." | "," | undefined {
  const [point, comma] = [readWith(numeral, "."), readWith(numeral, ",")];
  return point && !comma ? "." : comma && !point ? "," : undefined;
}
