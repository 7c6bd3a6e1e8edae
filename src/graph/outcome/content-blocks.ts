import { Buffer } from "node:buffer";
import {
  type BaseMessage,
  type BaseMessageLike,
  type ContentBlock,
  coerceMessageLikeToMessage,
  HumanMessage,
} from "@langchain/core/messages";
import type { Part } from "../../protocol/model.ts";
import { mediaTypeOf } from "../../protocol/parts.ts";
import { isRecord } from "../../util/json.ts";
import { joinBlocks } from "../../util/text.ts";

/** Translates between A2A's parts and LangChain's content blocks. */

const MEDIA = ["image", "audio", "video"] as const;

function toBlock(part: Part): ContentBlock.Standard {
  if ("text" in part) return { type: "text", text: part.text };
  // Models have no block for data. Sending it as text also keeps a caller's data from being read as another block.
  if ("data" in part) return { type: "text", text: JSON.stringify(part.data) };
  const mimeType = mediaTypeOf(part);
  return {
    type: MEDIA.find((kind) => mimeType.toLowerCase().startsWith(`${kind}/`)) ?? "file",
    mimeType,
    ...("bytes" in part ? { data: part.bytes } : { url: part.url }),
    ...(part.filename ? { metadata: { filename: part.filename } } : {}),
  };
}

export function toHumanMessage(parts: Part[], id: string): HumanMessage {
  const blocks = parts.map(toBlock);
  const [first] = blocks;
  return blocks.length === 1 && first?.type === "text"
    ? new HumanMessage({ id, content: first.text })
    : new HumanMessage({ id, contentBlocks: blocks });
}

/** The entries of a state's `messages` that LangChain can read as messages. A graph may keep anything there. */
export function asMessages(stored: unknown): BaseMessage[] {
  return (Array.isArray(stored) ? stored : []).flatMap((entry: BaseMessageLike) => {
    try {
      return coerceMessageLikeToMessage(entry);
    } catch {
      return [];
    }
  });
}

const firstText = (...values: unknown[]): string | undefined =>
  values.find((value) => typeof value === "string" && value) as string | undefined;

/** Reads the file in a content block, which may be in LangChain's format or in a provider's own. */
function toFileParts(block: Record<string, unknown>): Part[] {
  if (![...MEDIA, "file", "image_url", "media"].includes(String(block.type)) && !block.inlineData) return [];
  // OpenAI, Google and Anthropic each put the content one level down.
  const inner = [block.image_url, block.inlineData, block.source].find(isRecord);
  const { data, base64, url, fileUri, image_url, mimeType, mime_type, media_type, metadata } = { ...block, ...inner };
  const filename = isRecord(metadata) ? firstText(metadata.filename) : undefined;
  const link = firstText(url, image_url, fileUri);
  const [header, inlineType] = /^data:([^;,]*)[^,]*;base64,/.exec(link ?? "") ?? [];
  const fileInfo = { mediaType: firstText(mimeType, mime_type, media_type, inlineType), filename };
  const bytes =
    data instanceof Uint8Array
      ? Buffer.from(data).toString("base64")
      : firstText(data, base64, header && link?.slice(header.length));
  return bytes ? [{ bytes, ...fileInfo }] : link ? [{ url: link, ...fileInfo }] : [];
}

export const joinedText = ({ contentBlocks }: BaseMessage): string =>
  joinBlocks(contentBlocks.map((block) => (block.type === "text" ? (block.text ?? "") : "")));

/** A message's whole text as the first part, then its files. Reasoning and tool calls are left out. */
export function toParts(message: BaseMessage): Part[] {
  const [text, { content }] = [joinedText(message), message];
  const filesIn = (blocks: object[]): Part[] => blocks.flatMap((block) => toFileParts({ ...block }));
  // LangChain's `contentBlocks` drops some forms of file, but adds those that a provider keeps outside the content. So
  // the list with more files is used.
  const [own, translated] = [filesIn(typeof content === "string" ? [] : content), filesIn(message.contentBlocks)];
  return [...(text ? [{ text }] : []), ...(own.length >= translated.length ? own : translated)];
}
