import type { Interrupt, StateSnapshot } from "@langchain/langgraph";
import { z } from "zod";
import { isRecord, parseJson } from "../json.ts";
import type { Part } from "../protocol/model.ts";
import { asApproval } from "./approval.ts";
import { readConsent } from "./consent.ts";
import { type Ending, endWith } from "./outcome.ts";
import { readable } from "./readable.ts";
import type { TurnRequest } from "./turn.ts";

/** Where a graph has stopped to wait for its caller. */
export interface Pause {
  /** The interrupt that was asked. There is none at `interruptBefore` and `interruptAfter`. */
  interruptId?: string;
  /** The nodes that run next. */
  nodes: string[];
}

/** The interrupts of a state's unfinished tasks, in the order in which they are asked. */
export function openInterrupts(state: StateSnapshot): Interrupt[] {
  return state.tasks.flatMap((task) => task.interrupts);
}

export function pauseAt(state: StateSnapshot): Pause {
  return { interruptId: openInterrupts(state)[0]?.id, nodes: [...new Set(state.tasks.map((task) => task.name))] };
}

export function question(pause: Pause, interrupt: Interrupt | undefined, preface = ""): Ending {
  if (!interrupt) {
    const text = `The task is paused before ${pause.nodes.join(" and ")}. Reply "yes" to continue or "no" to stop.`;
    return endWith("input-required", preface + text);
  }
  const { value } = interrupt;
  const text = asApproval(value, interrupt.response_schema)?.question ?? (value == null ? "" : readable(value));
  const data: Part[] = typeof value === "string" || value == null ? [] : [{ data: JSON.parse(JSON.stringify(value)) }];
  return { state: "input-required", parts: [{ text: preface + (text || "The task needs your input.") }, ...data] };
}

export type Answer = { resume: unknown } | "continue" | "stop" | "unclear";

/** What a message means to a paused graph. */
export function readAnswer({ parts, text }: TurnRequest, interrupt: Interrupt | undefined): Answer {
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

/** A resume value that the interrupt's own schema refuses would fail the task, so the reply is read to fit it. */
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
