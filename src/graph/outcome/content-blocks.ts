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

/** Translates between A2A's parts and LangChain's content blocks. */

const MEDIA = ["image", "audio", "video"] as const;

function toBlock(part: Part): ContentBlock.Standard {
  if ("text" in part) return { type: "text", text: part.text };
  // Models have no block for data, and as text no caller's data can pass for anything else.
  if ("data" in part) return { type: "text", text: JSON.stringify(part.data) };
  const mimeType = mediaTypeOf(part);
  return {
    type: MEDIA.find((kind) => mimeType.toLowerCase().startsWith(`${kind}/`)) ?? "file",
    mimeType,
    ...("bytes" in part ? { data: part.bytes } : { url: part.url }),
    ...(part.filename ? { metadata: { filename: part.filename } } : {}),
  };
}

/** The id is ours: a caller's message id may repeat, and LangGraph would then replace the earlier message. */
export function toHumanMessage(parts: Part[]): HumanMessage {
  const blocks = parts.map(toBlock);
  const [first] = blocks;
  const id = crypto.randomUUID();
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

function toFileParts(block: Record<string, unknown>): Part[] {
  if (![...MEDIA, "file"].includes(String(block.type))) return [];
  const { data, url, mimeType, metadata } = block;
  const filename = isRecord(metadata) && typeof metadata.filename === "string" ? metadata.filename : undefined;
  const about = { mediaType: typeof mimeType === "string" ? mimeType : undefined, filename };
  if (typeof data === "string") return [{ bytes: data, ...about }];
  if (data instanceof Uint8Array) return [{ bytes: Buffer.from(data).toString("base64"), ...about }];
  return typeof url === "string" ? [{ url, ...about }] : [];
}

/** A message's whole text as the first part, then its files. Reasoning and tool calls are left out. */
export function toParts(message: BaseMessage): Part[] {
  const { text } = message;
  return [...(text ? [{ text }] : []), ...message.contentBlocks.flatMap((block) => toFileParts({ ...block }))];
}
