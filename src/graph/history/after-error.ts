import { SetupError, TurnError } from "../../util/errors.ts";
import { cutOffBy, refusalIn } from "../outcome/finish-reason.ts";
import { unusableReply } from "../outcome/from-messages.ts";
import { type TaskOutcome, textOutcome } from "../outcome/outcome.ts";
import type { ModelWatcher } from "./model-watcher.ts";
import type { ProviderRefusal } from "./remedies.ts";

const REFUSED: Record<ProviderRefusal, string> = {
  "too long": "It is too long for the model. The conversation can go on with a shorter message.",
  file: "The model's provider refused a file in it. The conversation can go on without that file.",
  other: "The model's provider refused it. The agent's owner finds the reason in the log.",
};

const UNREADABLE = "The model's reply was empty, or could not be read.";

/** The outcome for a graph that threw, where the model's refusal is the outcome. Otherwise throws, with the cause if it is known. */
export function outcomeAfterError(error: unknown, last: ModelWatcher["last"], refusal?: ProviderRefusal): TaskOutcome {
  if (error instanceof SetupError || error instanceof TurnError || !last) throw error;
  const fail = (reason: string): never => {
    throw new TurnError(reason, { cause: error });
  };
  if (refusal) fail(REFUSED[refusal]);
  // For structured output, OpenAI's client throws instead of returning what was cut off or is no JSON.
  if ("error" in last && /length limit was reached/.test(String(last.error)))
    fail("The model's reply was cut off by the model's length limit.");
  if ("error" in last && last.error instanceof SyntaxError) fail(UNREADABLE);
  if ("error" in last) throw error;
  const [words, cutOff] = [refusalIn(last.reply), cutOffBy(last.reply)];
  if (words) return textOutcome("rejected", words);
  if (cutOff) fail(`The model's reply was cut off by ${cutOff}.`);
  if (!last.reply.tool_calls?.length && unusableReply(last.reply)) fail(UNREADABLE);
  throw error;
}
