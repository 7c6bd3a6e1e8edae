import type { Say } from "../protocol/language.ts";
import type { Part } from "../protocol/model.ts";
import { type TaskOutcome, textOutcome } from "./outcome/outcome.ts";

/**
 * A turn holds the state in memory once, and up to three more times in a model's request. All of an isolate's objects
 * share 128 MB, so the state must stay far below that.
 */
const MAX_STATE_MB = 20;

/** A message that has no files and is shorter than this is always accepted, so a full conversation can continue. */
const SMALL_MESSAGE_SIZE = 64 * 1024;

const MB = 1024 * 1024;

/** The characters and bytes in a value. */
function sizeOf(value: unknown, seen = new Set<unknown>()): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null || seen.has(value)) return 0;
  seen.add(value);
  if (ArrayBuffer.isView(value)) return value.byteLength;
  // A message has its fields again in `lc_kwargs`.
  return Object.entries(value).reduce((sum, [key, item]) => sum + (key === "lc_kwargs" ? 0 : sizeOf(item, seen)), 0);
}

/** Returns a refusal if the graph's state has no room for the message, and otherwise undefined. */
export async function refusalIfFull(
  parts: Part[],
  state: () => Promise<unknown>,
  say: Say,
): Promise<TaskOutcome | undefined> {
  const added = sizeOf(parts);
  if (added < SMALL_MESSAGE_SIZE && !parts.some((part) => "bytes" in part)) return undefined;
  const held = sizeOf(await state());
  // A nearly empty conversation accepts any message, so that its first file is limited only by the request's size.
  if (held < MB || held + added <= MAX_STATE_MB * MB) return undefined;
  return textOutcome(
    "rejected",
    say("conversationFull", { limit: MAX_STATE_MB, held: Number((held / MB).toFixed(1)) }),
  );
}
