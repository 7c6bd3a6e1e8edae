import { AIMessage } from "@langchain/core/messages";
import { GraphRecursionError } from "@langchain/langgraph";
import { sayInEnglish, TranslatedError } from "../../protocol/language.ts";
import { textOf } from "../../protocol/parts.ts";
import type { SentenceName } from "../../protocol/sentences.ts";
import { causesOf, SetupError, TurnError } from "../../util/errors.ts";
import { isRecord } from "../../util/json.ts";
import { cutOffBy, refusalIn } from "../outcome/finish-reason.ts";
import { unusableReply } from "../outcome/from-messages.ts";
import { type TaskOutcome, textOutcome } from "../outcome/outcome.ts";
import { isLengthLimitError, isRetryMiddlewareFailure } from "../upstream/sentences.ts";
import { MIN_OVERSIZED, ownFileIsSuspect, ownMessageIsTooLong } from "./choose-mends.ts";
import { type ModelRequest, sizeOf } from "./model-request.ts";
import type { ModelWatcher } from "./model-watcher.ts";
import { classifyProviderError } from "./provider-errors.ts";
import type { RequestMender } from "./request-mender.ts";

const FORCED_TOOL =
  "The model cannot be made to call a tool. The agent's owner must set responseFormat: providerStrategy(outcomeSchema), or remove the tool_choice.";

/** The outcome for a graph that threw because its model declined. For any other error this throws, with the reason if it is known. */
export function outcomeAfterError(
  error: unknown,
  last: ModelWatcher["last"],
  mender: RequestMender,
  say = sayInEnglish,
): TaskOutcome {
  const explained = causesOf(error).find((cause) => cause instanceof SetupError || cause instanceof TurnError);
  if (explained) throw explained;
  const fail = (name: SentenceName, cutOff: SentenceName = "lengthLimit"): never => {
    throw new TranslatedError((say) => say(name, { cause: say(cutOff) }), { cause: error });
  };
  for (const cause of causesOf(error)) {
    if (cause instanceof GraphRecursionError) fail("outOfSteps");
    const request = mender.requestThatFailed(cause);
    const reason = request && reasonForFailedCall(cause, request);
    if (reason === "forced tool") throw new TurnError(FORCED_TOOL, { cause: error });
    if (reason) fail(reason);
  }
  if (!last || "error" in last) throw error;
  const [refusal, cutOff] = [refusalIn(last.reply, say), cutOffBy(last.reply)];
  if (refusal) return textOutcome("rejected", refusal);
  if (cutOff) fail("replyCutOff", cutOff);
  if (!last.reply.tool_calls?.length && unusableReply(last.reply, say)) fail("replyUnreadable");
  throw error;
}

/** Throws if the answer or the graph's last message is one that `modelRetryMiddleware` made of an error, because it quotes the provider. */
export function requireNoRetryFailure(
  outcome: TaskOutcome,
  state: unknown,
  last: ModelWatcher["last"],
  mender: RequestMender,
): void {
  const message = isRecord(state) ? [state.messages].flat().at(-1) : undefined;
  const text = [textOf(outcome.parts), AIMessage.isInstance(message) ? message.text : ""].find(
    isRetryMiddlewareFailure,
  );
  if (!text) return;
  outcomeAfterError(last && "error" in last ? last.error : new Error(text), undefined, mender);
}

function reasonForFailedCall(error: unknown, request: ModelRequest): SentenceName | "forced tool" | undefined {
  // For structured output, OpenAI's client throws instead of returning a reply that was cut off or is no JSON.
  if (isLengthLimitError(error)) return "replyCutOff";
  if (error instanceof SyntaxError) return "replyUnreadable";
  const refusal = classifyProviderError(error, request.hasFiles);
  switch (refusal) {
    case undefined:
    case "forced tool":
    case "filtered":
      return refusal;
    case "setup":
      return "setupRefused";
    case "too long":
      // With next to no messages, only the agent's own prompt, tools or `max_tokens` can be too long.
      if (sizeOf(request.at("earlier", "own", "later")) < MIN_OVERSIZED) return "setupRefused";
      return ownMessageIsTooLong(request) ? "messageTooLong" : "conversationTooLong";
    case "file":
      return ownFileIsSuspect(request) ? "fileRefused" : "earlierFileRefused";
    default:
      return "requestRefused";
  }
}
