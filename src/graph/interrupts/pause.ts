import { type Interrupt, isInvalidResume, type StateSnapshot } from "@langchain/langgraph";
import { z } from "zod";
import type { Part } from "../../protocol/model.ts";
import { causesOf } from "../../util/errors.ts";
import { isRecord, parseJson } from "../../util/json.ts";
import { type TaskOutcome, textOutcome } from "../outcome/outcome.ts";
import { toReadableText, verbatim } from "../outcome/readable-text.ts";
import type { TurnRequest } from "../turn/request.ts";
import { isWait } from "../waits/run-waits.ts";
import { asApproval } from "./approval.ts";
import { readConsent } from "./consent.ts";

/** Where a graph has stopped to wait for its caller. */
export interface Pause {
  /** The interrupt that was asked. There is none at `interruptBefore` and `interruptAfter`. */
  interruptId?: string;
  /** The nodes that run next. */
  nodes: string[];
}

/** The questions of a state's unfinished tasks, in the order in which they are asked. */
export function openInterrupts(state: StateSnapshot): Interrupt[] {
  return state.tasks.flatMap((task) => task.interrupts).filter((interrupt) => !isWait(interrupt));
}

export function pauseAt(state: StateSnapshot): Pause {
  return { interruptId: openInterrupts(state)[0]?.id, nodes: [...new Set(state.tasks.map((task) => task.name))] };
}

export function questionOutcome(pause: Pause, interrupt: Interrupt | undefined, preface = ""): TaskOutcome {
  if (!interrupt) {
    const text = `The task is paused before ${pause.nodes.join(" and ")}. Reply "yes" to continue or "no" to stop.`;
    return textOutcome("input-required", preface + text);
  }
  const { value } = interrupt;
  const text =
    asApproval(value, interrupt.response_schema)?.question ?? (value == null ? "" : toReadableText(value, verbatim));
  const data: Part[] = typeof value === "string" || value == null ? [] : [{ data: JSON.parse(JSON.stringify(value)) }];
  return { state: "input-required", parts: [{ text: preface + (text || "The task needs your input.") }, ...data] };
}

export type InterruptReply = { resume: unknown } | "continue" | "stop" | "unclear";

/** What a message means to a paused graph. */
export function readInterruptReply({ parts, text }: TurnRequest, interrupt: Interrupt | undefined): InterruptReply {
  const part = parts.find((part) => "data" in part);
  const reply = part ? (isRecord(part.data) && "resume" in part.data ? part.data.resume : part.data) : text;
  if (!interrupt) {
    const consent = readConsent(String(reply));
    return consent === "yes" ? "continue" : consent === "no" ? "stop" : "unclear";
  }
  const approval = asApproval(interrupt.value, interrupt.response_schema);
  const resume = approval ? approval.decide(reply) : fitToSchema(reply, interrupt.response_schema);
  return resume === undefined ? "unclear" : { resume };
}

/** Why an interrupt's schema refused an answer, if that is what the graph threw. JSON Schema cannot express a `.refine()`. */
export function problemWithAnswer(error: unknown): string | undefined {
  const refused = causesOf(error).findLast(isInvalidResume);
  if (!refused) return undefined;
  const { issues = [] } = refused as Partial<z.ZodError>;
  return issues.map(({ path, message }) => (path.length > 0 ? `${path.join(".")}: ${message}` : message)).join("\n");
}

/** The first reading of a reply that fits an interrupt's schema: as it is, trimmed, as JSON, or as a yes or no. */
function fitToSchema(reply: unknown, schema: Interrupt["response_schema"]): unknown {
  if (!schema) return reply;
  const readings = [reply];
  if (typeof reply === "string") {
    const consent = readConsent(reply);
    readings.push(reply.trim(), parseJson(reply), consent && consent === "yes");
  }
  const validator = z.fromJSONSchema(schema as z.core.JSONSchema.JSONSchema);
  return readings.find((reading) => reading !== undefined && validator.safeParse(reading).success);
}
