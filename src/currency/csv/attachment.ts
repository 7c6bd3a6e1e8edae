import { Buffer } from "node:buffer";
import { type BaseMessage, HumanMessage } from "@langchain/core/messages";
import { isDay } from "./cells.ts";
import { isHeading } from "./headings.ts";

/** Keeps a file's rows apart from the user's words, since only a tool may read them. */

export interface Attachment {
  name: string;
  mediaType?: string;
  /** In base64. A link has none. */
  bytes?: string;
}

export const FILE_NOTE = "[The user attached a file.]";

/** A text's words, and the table that was pasted into it: a header or a dated row, and lines with its delimiter and a digit. */
export function splitPasted(text: string): { words: string; table?: string } {
  const lines = text.split(/\r\n?|\n/);
  for (const [start, line] of lines.slice(0, Math.min(lines.length - 1, 20)).entries()) {
    const delimiter = /[;\t|]/.exec(line)?.[0] ?? ",";
    const cells = line.split(delimiter);
    const isHeader =
      cells.every((cell) => !/[?:]|(\S+\s+){3}\S/.test(cell)) &&
      cells.some((cell) => isHeading("amount", cell) || isHeading("date", cell));
    if (cells.length < 2 || !(isHeader || (cells.length > 2 && cells.some((cell) => isDay(cell))))) continue;
    const last = lines.findLastIndex((row) => row.includes(delimiter) && /\d/.test(row));
    if (last > start) return { table: lines.splice(start, last - start + 1).join("\n"), words: lines.join("\n") };
  }
  return { words: text };
}

function split(message: BaseMessage): { words: string[]; files: Attachment[] } {
  const [words, files]: [string[], Attachment[]] = [[], []];
  for (const block of message.type === "human" ? message.contentBlocks : []) {
    if (block.type === "text") {
      const pasted = splitPasted(block.text);
      words.push(pasted.words);
      if (pasted.table) files.push({ name: "", bytes: Buffer.from(pasted.table).toString("base64") });
    } else if (block.type === "file" || block.type === "image") {
      files.push({
        name: String(block.metadata?.filename ?? ""),
        mediaType: block.mimeType,
        bytes: block.data as string | undefined,
      });
    }
  }
  return { words, files };
}

/** The files of the last message that had any. */
export const latestFiles = (messages: BaseMessage[]): Attachment[] =>
  messages.map((message) => split(message).files).findLast(({ length }) => length > 0) ?? [];

/** A message as a model may see it. */
export function withoutFiles(message: BaseMessage): BaseMessage {
  const { words, files } = split(message);
  return files.length > 0 ? new HumanMessage({ id: message.id, content: [...words, FILE_NOTE].join("\n") }) : message;
}
