import type { AIMessage } from "@langchain/core/messages";
import type { Say } from "../../protocol/language.ts";
import type { SentenceName } from "../../protocol/sentences.ts";
import { isRecord } from "../../util/json.ts";

/** Why a model's reply is not whole, in any provider's words. */

const REASON_FIELDS = [
  "normalized_finish_reason",
  "finish_reason",
  "stop_reason",
  "stopReason",
  "finishReason",
  "done_reason",
];

const CUT_OFF: [RegExp, SentenceName][] = [
  [/^(length|model_length|max_(output_)?tokens|(model_)?context_(window_)?exceeded)$/i, "lengthLimit"],
  [/^(content_filter(ed)?|safety|recitation|guardrail_intervened)$/i, "contentFilter"],
  [/^pause_turn$/, "turnLimit"],
];

export function finishReasons(metadata: Record<string, unknown>): string[] {
  const incomplete = isRecord(metadata.incomplete_details) ? metadata.incomplete_details.reason : undefined;
  return [...REASON_FIELDS.map((field) => metadata[field]), incomplete].filter((reason) => typeof reason === "string");
}

/** What cut a reply off, if anything did. */
export function cutOffBy({ response_metadata }: AIMessage): SentenceName | undefined {
  const reasons = finishReasons(response_metadata);
  return CUT_OFF.find(([pattern]) => reasons.some((reason) => pattern.test(reason)))?.[1];
}

/** The words with which the model declined, if it did. */
export function refusalIn(reply: AIMessage, say: Say): string | undefined {
  const block = typeof reply.content === "string" ? undefined : reply.content.find(({ type }) => type === "refusal");
  const words = reply.additional_kwargs.refusal ?? block?.refusal;
  if (words && typeof words === "string") return words;
  const declined = finishReasons(reply.response_metadata).includes("refusal");
  return declined ? reply.text || say("modelDeclined") : undefined;
}
