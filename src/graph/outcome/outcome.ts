import { z } from "zod";
import type { Part, TaskState } from "../../protocol/model.ts";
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
  /** Follows the text, for callers that take JSON. */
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
    // First, so that the message is known to be the answer by the time that it streams.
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
  /** For callers that take JSON. */
  data?: unknown;
  asMessage?: boolean;
  /** It failed only for want of words, which a task with artifacts can do without. */
  silent?: boolean;
}

export const textOutcome = (state: TaskState, text: string): TaskOutcome => ({ state, parts: [{ text }] });

/** Google ADK takes a failed task's text for an answer, so the text itself must say that it failed. */
export const failedOutcome = (reason: string): TaskOutcome =>
  textOutcome("failed", `The request failed. ${reason}`.trim());

function isOutcome(value: unknown): value is Outcome {
  return isRecord(value) && Object.hasOwn(STATES, String(value.status)) && typeof value.message === "string";
}

/** The outcome for a structured response: an outcome, or any other value. */
export function outcomeFromResponse(response: unknown): TaskOutcome {
  if (typeof response === "string") return outcomeFromResponse({ status: "completed", message: response });
  if (!isOutcome(response)) return { ...textOutcome("completed", toReadableText(response)), data: response };
  const { status, asMessage } = response;
  const data = response.data ?? undefined;
  const text = response.message || (data === undefined ? "" : toReadableText(data));
  if (status === "error") return { ...failedOutcome(text), data };
  if (status === "completed") return { state: "completed", parts: text ? [{ text }] : [], data, asMessage };
  return { ...textOutcome(STATES[status], text || `The task is ${STATES[status]}; the agent gave no reason.`), data };
}

/** A completed task has an answer or an artifact, or else says that it has neither. */
export function neverEmpty(outcome: TaskOutcome, hasArtifacts: boolean): TaskOutcome {
  const blank = outcome.state === "completed" && outcome.parts.every((part) => "text" in part && !part.text.trim());
  if (hasArtifacts && (blank || outcome.silent)) return { ...outcome, state: "completed", parts: [] };
  return blank ? { ...outcome, parts: [{ text: "The agent finished without giving an answer." }] } : outcome;
}
