import { type Interrupt, isInvalidResume, type StateSnapshot } from "@langchain/langgraph";
import type { z } from "zod";
import type { Say } from "../../protocol/language.ts";
import { sayInEnglish } from "../../protocol/language.ts";
import type { Part } from "../../protocol/model.ts";
import type { ReplyUi } from "../../protocol/reply-ui.ts";
import { causesOf } from "../../util/errors.ts";
import { isRecord } from "../../util/json.ts";
import type { TaskOutcome } from "../outcome/outcome.ts";
import { toReadableText, verbatim } from "../outcome/readable-text.ts";
import type { TurnRequest } from "../turn/request.ts";
import { isWait } from "../waits/run-waits.ts";
import {
  type AnswerSchema,
  choiceText,
  closestReading,
  listedValues,
  named,
  problemLine,
  problemsWith,
  withoutReferences,
} from "./answer-schema.ts";
import { asApproval } from "./approval.ts";
import { readConsent } from "./consent.ts";

/** Where a graph has stopped to wait for its caller. */
export interface Pause {
  /** The interrupt that was asked. There is none at `interruptBefore` and `interruptAfter`. */
  interruptId?: string;
  /** All the interrupts that are open, if there are several. */
  openIds?: string[];
  /** The nodes that run next. */
  nodes: string[];
  /** What the graph showed with the question, for when it is asked again. */
  shown?: ReplyUi;
  /** The text of each choice as the caller saw it, and the reply that it stands for. */
  choices?: [text: string, reply: unknown][];
}

/** The questions of a state's unfinished tasks, in the order in which they are asked. */
export function openInterrupts(state: StateSnapshot): Interrupt[] {
  return state.tasks.flatMap((task) => task.interrupts).filter((interrupt) => !isWait(interrupt));
}

export function pauseAt(state: StateSnapshot): Pause {
  const ids = openInterrupts(state).flatMap(({ id }) => id ?? []);
  return {
    interruptId: ids[0],
    openIds: ids.length > 1 ? ids : undefined,
    nodes: [...new Set(state.tasks.map((task) => task.name))],
  };
}

const schemaOf = (interrupt: Interrupt | undefined): AnswerSchema | undefined =>
  withoutReferences(interrupt?.response_schema) as AnswerSchema | undefined;

/** The question at a pause, with its choices or its form. `preface` says why it is asked again. */
export function askAt(
  pause: Pause,
  interrupt: Interrupt | undefined,
  say: Say,
  preface?: string,
): { outcome: TaskOutcome; pause: Pause } {
  const [value, schema] = [interrupt?.value, schemaOf(interrupt)];
  const approval = asApproval(value, schema);
  const question = interrupt
    ? (approval?.question(say) ?? (value == null ? "" : toReadableText(value, verbatim)))
    : say("pausedBefore", { steps: pause.nodes });
  const text = [preface, question || say("needsInput")].filter(Boolean).join("\n\n");
  const data: Part[] = typeof value === "string" || value == null ? [] : [{ data: JSON.parse(JSON.stringify(value)) }];

  const fits = (reply: unknown): boolean => readReply(reply, interrupt) !== "unclear";
  const [isYesOrNo, shown = []] = [!interrupt || approval, pause.shown?.choices];
  const listed = isYesOrNo ? [true, false] : schema && listedValues(schema);
  // The graph's choices replace the question's own if each of them answers it.
  const replies = shown.length > 0 && shown.every(fits) ? shown : (listed ?? shown);
  const offered = replies.map((reply): [string, unknown] => [
    choiceText(reply, say),
    isYesOrNo ? choiceText(reply, sayInEnglish) : reply,
  ]);
  const choices = offered.filter(([, reply]) => fits(reply));
  const ui = {
    card: pause.shown?.card,
    choices: choices.length > 0 ? choices.map(([text]) => text) : undefined,
    form: !approval && schema?.properties ? schema : undefined,
  };
  return { outcome: { state: "input-required", parts: [{ text }, ...data], ui }, pause: { ...pause, choices } };
}

export type InterruptReply = { resume: unknown } | "continue" | "stop" | "unclear";

/** A message's data if it has any, and otherwise the choice that its text names, or else that text. */
export function replyIn({ parts, text }: TurnRequest, { choices = [] }: Pause): unknown {
  const part = parts.find((part) => "data" in part);
  if (part) return isRecord(part.data) && "resume" in part.data ? part.data.resume : part.data;
  return (named(text, choices, ([choice]) => choice) ?? [text, text])[1];
}

/** What a reply means to a paused graph. */
export function readReply(reply: unknown, interrupt: Interrupt | undefined, locale?: string): InterruptReply {
  if (!interrupt) {
    const consent = readConsent(String(reply));
    return consent === "yes" ? "continue" : consent === "no" ? "stop" : "unclear";
  }
  const schema = schemaOf(interrupt);
  const approval = asApproval(interrupt.value, schema);
  const fitted = schema && !approval ? closestReading(reply, schema, locale) : { value: reply, issues: [] };
  const resume = approval ? approval.decide(reply) : fitted.value;
  return resume === undefined || fitted.issues.length > 0 ? "unclear" : { resume };
}

const misfit = (problems: string[], say: Say): string =>
  `${say("unfitAnswer")}${problems.length > 1 ? "\n\n- " : " "}${problems.join("\n- ")}`.trim();

/** Why a reply was unclear. */
export function whyUnclear(reply: unknown, interrupt: Interrupt | undefined, say: Say, locale?: string): string {
  const schema = schemaOf(interrupt);
  return schema && !asApproval(interrupt?.value, schema)
    ? misfit(problemsWith(closestReading(reply, schema, locale).issues, schema, say), say)
    : say("unclearAnswer");
}

/** Why an interrupt's schema refused an answer, if that is what the graph threw. JSON Schema cannot express a `.refine()`. */
export function whyRefused(error: unknown, say: Say): string | undefined {
  const refused = causesOf(error).findLast(isInvalidResume);
  if (!refused) return undefined;
  const { issues = [] } = refused as Partial<z.ZodError>;
  return misfit(
    issues.map(({ path, message }) => problemLine(path, message)),
    say,
  );
}
