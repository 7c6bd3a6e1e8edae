import { z } from "zod";
import type { Say } from "../../protocol/language.ts";
import type { Part, TaskState } from "../../protocol/model.ts";
import type { ReplyUi } from "../../protocol/reply-ui.ts";
import { isRecord } from "../../util/json.ts";
import { toReadableText } from "./readable-text.ts";

const STATES = {
  completed: "completed",
  input_required: "input-required",
  auth_required: "auth-required",
  rejected: "rejected",
  error: "failed",
} as const satisfies Record<string, TaskState>;

/** How a turn ends. A graph writes it to `structuredResponse`. */
export interface Outcome {
  status: keyof typeof STATES;
  /** The answer, the question, or what went wrong. */
  message: string;
  /** Is sent as a data part after the text, to callers that accept JSON. */
  data?: unknown;
  /** Answers a completed, blocking send with a bare Message in place of the Task. Joule cannot read one. */
  asMessage?: boolean;
}

/** LangChain names a structured-output tool after its schema's title. */
export const OUTCOME_TOOL = "outcome";

/**
 * The schema of an outcome, for `responseFormat`. It has no optional field, which OpenAI's strict
 * mode would refuse; add `data` with `outcomeSchema.extend({ data: … })`.
 *
 * @example
 * createAgent({ model, tools, responseFormat: providerStrategy(outcomeSchema) });
 */
export const outcomeSchema = z
  .object({
    // The status comes first, so that the streamer knows whether the message is an answer before the message starts.
    status: z
      .enum(["completed", "input_required", "auth_required", "rejected", "error"])
      .describe(
        "completed: the request is done. input_required: you need something from the user. " +
          "auth_required: the user must sign in first. rejected: you decline the request. error: it failed.",
      ),
    message: z.string().describe("What the user reads: the answer, your question, or the reason."),
  })
  .meta({ title: OUTCOME_TOOL, description: "Ends your turn, with a status and a message for the user." });

/** An outcome in A2A's terms. */
export interface TaskOutcome {
  state: TaskState;
  parts: Part[];
  /** Is sent only to callers that accept JSON. */
  data?: unknown;
  asMessage?: boolean;
  ui?: ReplyUi;
  /** The turn failed only because the model gave no answer. A task that has artifacts then completes anyway. */
  silent?: boolean;
}

export const textOutcome = (state: TaskState, text: string): TaskOutcome => ({ state, parts: [{ text }] });

/** Google ADK takes a failed task's text for an answer, so the text itself must say that it failed. */
export const failedOutcome = (reason: string, say: Say): TaskOutcome =>
  textOutcome("failed", `${say("failed")} ${reason}`.trim());

const WITHOUT_MESSAGE = { input_required: "needsInput", auth_required: "needsSignIn", rejected: "declined" } as const;

function isOutcome(value: unknown): value is Outcome {
  return isRecord(value) && Object.hasOwn(STATES, String(value.status)) && typeof value.message === "string";
}

/** The outcome for a structured response: an outcome, or any other value. */
export function outcomeFromResponse(response: unknown, say: Say): TaskOutcome {
  if (typeof response === "string") return outcomeFromResponse({ status: "completed", message: response }, say);
  if (!isOutcome(response)) return { ...textOutcome("completed", toReadableText(response)), data: response };
  const { status, asMessage } = response;
  const data = response.data ?? undefined;
  const text = response.message || (data === undefined ? "" : toReadableText(data));
  if (status === "error") return { ...failedOutcome(text, say), data };
  if (status === "completed") return { state: "completed", parts: text ? [{ text }] : [], data, asMessage };
  return { ...textOutcome(STATES[status], text || say(WITHOUT_MESSAGE[status])), data };
}

/** Makes sure that a completed task has an answer, an artifact, or a sentence that says that it has neither. */
export function neverEmpty(outcome: TaskOutcome, hasArtifacts: boolean, say: Say): TaskOutcome {
  const blank = outcome.state === "completed" && outcome.parts.every((part) => "text" in part && !part.text.trim());
  if (hasArtifacts && (blank || outcome.silent)) return { ...outcome, state: "completed", parts: [] };
  return blank ? { ...outcome, parts: [{ text: say("noAnswer") }] } : outcome;
}
