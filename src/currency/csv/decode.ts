import { FileProblem } from "./question.ts";

const MAX_BYTES = 2_000_000;
/** How files of Office, old and new, and PDFs begin. */
const DOCUMENTS = ["PK\x03\x04", "\xd0\xcf\x11", "%PDF"];

export interface Decoded {
  text: string;
  encoding: string;
  /** Whether it is anything but plain UTF-8, as what Excel saves is. */
  fromSpreadsheet: boolean;
}

/** UTF-16 shows in its mark, or in the zero bytes of its digits and commas. */
function utf16(bytes: Uint8Array): string | undefined {
  const [mark, start] = [bytes.subarray(0, 2).join(), bytes.subarray(0, 400)];
  if (mark === "255,254") return "utf-16le";
  if (mark === "254,255") return "utf-16be";
  const isZeroAt = (parity: number): boolean =>
    start.filter((byte, at) => !byte && at % 2 === parity).length > start.length / 8;
  return isZeroAt(1) ? "utf-16le" : isZeroAt(0) ? "utf-16be" : undefined;
}

export function decode(bytes: Uint8Array): Decoded {
  if (bytes.length > MAX_BYTES) throw new FileProblem("That file is over 2 MB. Please send it in parts.");
  if (DOCUMENTS.some((start) => String.fromCharCode(...bytes.subarray(0, 4)).startsWith(start)))
    throw new FileProblem("That file is a workbook or a document. Please save it as CSV, and send that.");
  const read = (encoding: string, fatal = false): Decoded => ({
    text: new TextDecoder(encoding, { fatal, ignoreBOM: false }).decode(bytes),
    encoding,
    fromSpreadsheet: encoding !== "utf-8" || bytes[0] === 0xef,
  });
  try {
    const wide = utf16(bytes);
    return wide ? read(wide) : read("utf-8", true);
  } catch {
    return read("windows-1252");
  }
}
