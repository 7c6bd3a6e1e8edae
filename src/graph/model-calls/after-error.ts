import { GraphRecursionError } from "@langchain/langgraph";
import { textOf } from "../../protocol/parts.ts";
import { causesOf, SetupError, TurnError } from "../../util/errors.ts";
import { cutOffBy, refusalIn } from "../outcome/finish-reason.ts";
import { unusableReply } from "../outcome/from-messages.ts";
import { type TaskOutcome, textOutcome } from "../outcome/outcome.ts";
import { isLengthLimitError, isRetryMiddlewareFailure } from "../upstream/sentences.ts";
import { ownFileIsSuspect, ownMessageIsTooLong } from "./choose-mends.ts";
import type { ModelRequest } from "./model-request.ts";
import type { ModelWatcher } from "./model-watcher.ts";
import { classifyProviderError } from "./provider-errors.ts";
import { type RequestMender, refusalOf } from "./request-mender.ts";

const SEE_LOG = "The agent's owner finds the reason in the log.";

const UNREADABLE = "The model's reply was empty, or could not be read.";

/** The outcome for a graph that threw because its model declined. For any other error this throws, with the reason if it is known. */
export function outcomeAfterError(error: unknown, last: ModelWatcher["last"], mender: RequestMender): TaskOutcome {
  const explained = causesOf(error).find((cause) => cause instanceof SetupError || cause instanceof TurnError);
  if (explained) throw explained;
  const fail = (reason: string): never => {
    throw new TurnError(reason, { cause: error });
  };
  for (const cause of causesOf(error)) {
    if (cause instanceof GraphRecursionError)
      fail("The agent ran out of steps before it had an answer. Its owner can raise the recursionLimit.");
    const request = mender.requestThatFailed(cause);
    const reason = request && reasonForFailedCall(cause, request);
    if (reason) fail(reason);
  }
  if (!last || "error" in last) throw error;
  const [refusal, cutOff] = [refusalIn(last.reply), cutOffBy(last.reply)];
  if (refusal) return textOutcome("rejected", refusal);
  if (cutOff) fail(`The model's reply was cut off by ${cutOff}.`);
  if (!last.reply.tool_calls?.length && unusableReply(last.reply)) fail(UNREADABLE);
  throw error;
}

/** Throws if the answer is one that `modelRetryMiddleware` made of an error, because it quotes the provider. */
export function requireNoRetryFailure(outcome: TaskOutcome, last: ModelWatcher["last"], mender: RequestMender): void {
  const text = textOf(outcome.parts);
  if (!isRetryMiddlewareFailure(text)) return;
  outcomeAfterError(last && "error" in last ? last.error : new Error(text), undefined, mender);
}

function reasonForFailedCall(error: unknown, request: ModelRequest): string | undefined {
  // For structured output, OpenAI's client throws instead of returning a reply that was cut off or is no JSON.
  if (isLengthLimitError(error)) return "The model's reply was cut off by the model's length limit.";
  if (error instanceof SyntaxError) return UNREADABLE;
  switch (refusalOf(error, request) ?? classifyProviderError(error)) {
    case undefined:
      return undefined;
    case "setup":
      return `The model's provider refused the agent's account, key, model or parameters. ${SEE_LOG}`;
    case "forced tool":
      return "The model cannot be made to call a tool. The agent's owner must set responseFormat: providerStrategy(outcomeSchema), or remove the tool_choice.";
    case "too long":
      return ownMessageIsTooLong(request)
        ? "It is too long for the model. The conversation can go on with a shorter message."
        : "The conversation is too long for the model.";
    case "file":
      return ownFileIsSuspect(request)
        ? "The model's provider refused a file in it. The conversation can go on without that file."
        : "The model's provider refused a file in the conversation.";
    case "filtered":
      return "The model's provider refused it, because of its content filter.";
    default:
      return `The model's provider refused the agent's request. ${SEE_LOG}`;
  }
}
