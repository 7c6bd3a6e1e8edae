import { Buffer } from "node:buffer";
import type { CallToolResult, ContentBlock } from "@modelcontextprotocol/server";
import { z } from "zod";
import type { ProtocolError } from "../protocol/errors.ts";
import { isActive, isWaiting, type Part, TASK_STATES, type TaskRecord } from "../protocol/model.ts";
import { mediaTypeOf, textOf } from "../protocol/parts.ts";
import { extensionMetadata } from "../protocol/reply-ui.ts";
import { statusOf } from "../protocol/view.ts";
import { demandOfRefusal, demandOfTask, withDemand } from "./x402.ts";

/** A task as a tool's result. */

/** Assistants' models read only these image types, and refuse a whole result that holds an image of another type. */
const IMAGE = /^image\/(png|jpeg|gif|webp)$/;

export const outputSchema = z.object({
  contextId: z.string(),
  taskId: z.string(),
  state: z.enum(TASK_STATES),
  // Some assistants show their model nothing but the structured content.
  message: z.string().describe("The answer or the question."),
  data: z.unknown().optional(),
});

const text = (text: string): ContentBlock => ({ type: "text", text });

function toContent(part: Part, uri: string): ContentBlock {
  const mimeType = mediaTypeOf(part);
  if ("text" in part) return text(part.text);
  if ("url" in part)
    return { type: "resource_link", uri: part.url, name: part.filename ?? part.url, mimeType: part.mediaType };
  if ("data" in part) return { type: "resource", resource: { uri, mimeType, text: JSON.stringify(part.data) } };
  const data = Buffer.from(part.bytes, "base64").toString("base64");
  if (IMAGE.test(mimeType)) return { type: "image", data, mimeType };
  return mimeType.startsWith("audio/")
    ? { type: "audio", data, mimeType }
    : { type: "resource", resource: { uri, mimeType, blob: data } };
}

export function taskResult(task: TaskRecord, agentUrl: string): CallToolResult {
  const { id: taskId, contextId, state, artifacts } = task;
  const reply = statusOf(task).message;
  const [parts, metadata] = [reply?.parts ?? [], extensionMetadata(reply)];
  const [message, data] = [textOf(parts), parts.find((part) => "data" in part)?.data];
  const attached = [
    ...parts.filter((part) => "bytes" in part || "url" in part),
    ...(state === "completed" ? artifacts : []).flatMap(({ parts }) => parts),
  ];
  const files = attached.map((part, index) =>
    toContent(part, `a2a://tasks/${taskId}/${index}/${encodeURIComponent(part.filename?.toWellFormed() ?? "")}`),
  );

  const demand = demandOfTask(task);
  const callAgainHint = `call this tool again with the contextId ${JSON.stringify(contextId)}`;
  const notes = [
    metadata &&
      !demand &&
      isWaiting(state) &&
      `Its terms, which an A2A client can meet in the task ${taskId} at ${agentUrl}: ${JSON.stringify(metadata)}`,
    isWaiting(state) && `To reply, ${callAgainHint}.`,
    isActive(state) && `The task is not over. For its outcome, ${callAgainHint} and any message.`,
  ];
  const followUp = state === "completed" ? [text(`To follow up, ${callAgainHint}.`)] : [];
  const result = {
    content: [text([message, ...notes].filter(Boolean).join("\n\n") || `The task is ${state}.`), ...files, ...followUp],
    structuredContent: { contextId, taskId, state, message, data } satisfies z.infer<typeof outputSchema>,
    isError: state === "failed" || state === "rejected",
  };
  return withDemand(result, demand);
}

/** Reports a refused message as a tool's error, because the client's model can read that, but not an HTTP status. */
export const refusalResult = (refusal: ProtocolError): CallToolResult =>
  withDemand({ content: [text(refusal.message)], isError: true }, demandOfRefusal(refusal));
