import { HumanMessage } from "@langchain/core/messages";
import { z } from "zod";
import { asMessages, toParts } from "../plugin/core.ts";
import { base64, id, metadata, optional } from "../protocol/dialects/fields.ts";
import type { Part } from "../protocol/model.ts";
import { isRecord } from "../util/json.ts";
import { refusal } from "./refusals.ts";

/** Reads the body that starts a run. A caller is not the owner, so it may only add human messages and answer questions. */

export const streamModes = z.array(z.enum(["values", "updates", "custom", "messages", "messages-tuple", "tools"]));

const MAX_MESSAGES = 200;

export const checkpointRef = z.object({ checkpoint_ns: optional(z.string()), checkpoint_id: optional(id) });

/** Clients send some of these fields even when they hold nothing. */
export const notServed = (reason: string): z.ZodOptional<z.ZodUnknown> =>
  z
    .unknown()
    .refine(
      (value) => !value || (typeof value === "object" && Object.keys(value).length === 0),
      `is not served, because ${reason}`,
    )
    .optional();

const OWNERS_GRAPH = "only the agent's own code may steer its graph";

export const runRequest = z.object({
  assistant_id: id,
  input: z.unknown().optional(),
  command: optional(
    z.object({ resume: z.unknown().optional(), goto: notServed(OWNERS_GRAPH), update: notServed(OWNERS_GRAPH) }),
  ),
  checkpoint: optional(checkpointRef.extend({ checkpoint_ns: notServed("a run starts in the top graph") })),
  checkpoint_id: optional(id),
  metadata: optional(metadata),
  stream_mode: optional(z.preprocess((modes) => [modes].flat(), streamModes)),
  stream_subgraphs: optional(z.boolean()),
  multitask_strategy: optional(z.enum(["enqueue", "reject", "interrupt", "rollback"])),
  if_not_exists: optional(z.enum(["create", "reject"])),
  on_disconnect: optional(z.enum(["cancel", "continue"])),
  interrupt_before: notServed(OWNERS_GRAPH),
  interrupt_after: notServed(OWNERS_GRAPH),
  webhook: notServed("webhooks are A2A's push notifications here"),
  after_seconds: notServed("a run starts at once"),
});

export type RunRequest = z.infer<typeof runRequest>;

export type SentMessage = { id?: string; parts: Part[] };

/** Each block is read on its own, so that none can reach the graph as anything but a text or a file. */
export function partsOf({ content }: Pick<HumanMessage, "content">): Part[] {
  if (typeof content === "string") return [{ text: content }];
  return content.filter(isRecord).flatMap((block) => toParts(new HumanMessage({ content: [block] })));
}

/** The human messages of an input. Its other messages are dropped, since clients resend a thread's history. */
export function humanMessages(input: unknown): SentMessage[] | undefined {
  if (input == null || (isRecord(input) && Object.keys(input).length === 0)) return undefined;
  const given = isRecord(input) ? input.messages : input;
  const isOnePair = Array.isArray(given) && given.length === 2 && ["human", "user"].includes(given[0]);
  const messages = asMessages(Array.isArray(given) && !isOnePair ? given : [given]).filter(HumanMessage.isInstance);
  if (messages.length === 0)
    throw refusal("input.messages must hold a human message. A caller can add nothing else to a thread.");
  return messages.slice(-MAX_MESSAGES).map((message) => {
    const parts = typeof message.content === "string" || Array.isArray(message.content) ? partsOf(message) : [];
    if (parts.length === 0 || parts.some((part) => "bytes" in part && !base64.safeParse(part.bytes).success))
      throw refusal("A human message's content must be a text, or blocks of text and of files in base64 or by URL.");
    if (message.id && !id.safeParse(message.id).success) throw refusal("A message's id must be a short text.");
    return { id: message.id || undefined, parts };
  });
}
