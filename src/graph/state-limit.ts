import type { Part } from "../protocol/model.ts";
import { type TaskOutcome, textOutcome } from "./outcome/outcome.ts";

/** Each turn holds the state once and a model's request up to three times more, in an isolate whose objects share 128 MB. */
const MAX_STATE_MB = 20;

/** A message without files that is shorter than this is always taken, so a full conversation goes on. */
const SMALL = 64 * 1024;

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

/** The refusal of a message for which the graph's state has no room, if it has none. */
export async function refusalIfFull(parts: Part[], state: () => Promise<unknown>): Promise<TaskOutcome | undefined> {
  const added = sizeOf(parts);
  if (added < SMALL && !parts.some((part) => "bytes" in part)) return undefined;
  const held = sizeOf(await state());
  // The first file may be as large as a request.
  if (held < MB || held + added <= MAX_STATE_MB * MB) return undefined;
  return textOutcome(
    "rejected",
    `This message was not run: a conversation holds ${MAX_STATE_MB} MB of files and text, and this one has ` +
      `${(held / MB).toFixed(1)} MB. Send the file by its URL, or in a new conversation. This one can go on without it.`,
  );
}
