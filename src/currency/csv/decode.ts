import { Buffer } from "node:buffer";
import type { Attachment } from "./attachment.ts";
import { FileProblem } from "./question.ts";

const MAX_BYTES = 2_000_000;

const SEND_A_TABLE = "Please send the amounts as a CSV file or an .xlsx workbook, or type them.";

/** How files begin that are no tables, in hex, and what to say of them. */
const UNREADABLE: [RegExp, string][] = [
  [/^25504446/, `I cannot read a PDF. ${SEND_A_TABLE}`],
  [/^(89504e47|ffd8ff|47494638|52494646|.{8}66747970)/, `I cannot read an image. ${SEND_A_TABLE}`],
  [
    /^d0cf11e0/,
    "That file is in an old Office format, or has a password. Please save it as CSV or .xlsx, and send that.",
  ],
];

/** What to send instead, if a file is plainly no table. */
export function whyUnreadable({ bytes = "", mediaType = "" }: Attachment): string | undefined {
  const start = Buffer.from(bytes.slice(0, 16), "base64").toString("hex");
  const known = UNREADABLE.find(([pattern]) => pattern.test(start))?.[1];
  return (
    known ??
    (/^image\/|^application\/pdf/i.test(mediaType) ? `I cannot read that kind of file. ${SEND_A_TABLE}` : undefined)
  );
}

export function requireSize(bytes: Uint8Array): void {
  if (bytes.length > MAX_BYTES) throw new FileProblem("That file is over 2 MB. Please send it in parts.");
}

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
