import type { StateSnapshot } from "@langchain/langgraph";
import { AFTER_ANSWER, asMessages, type Graph } from "../plugin/core.ts";
import { type ConversationStorage, procedure } from "../plugin/procedures.ts";
import type { Part } from "../protocol/model.ts";
import { refusal } from "./refusals.ts";
import { detailsOf, runKey } from "./run-record.ts";
import { partsOf } from "./run-request.ts";
import { idOf, openInterruptIds, snapshotAt } from "./state.ts";

/** Works out, in a run's conversation, what an answer, a fork or a resent history means there. It stores nothing. */

export interface PlanRequest {
  runId: string;
  kind: "input" | "resume" | "continue";
  checkpointId?: string;
  rollsBack: boolean;
  /** The ids of the input's messages. */
  messageIds: string[];
}

export interface RunPlan {
  /** The question that the run answers. */
  question?: { id: string; taskId: string; interruptIds: string[] };
  /** The checkpoint from which it forks. */
  from?: string;
  /** The input's ids that the state already holds. */
  knownIds?: string[];
  /** For a regeneration, the message that is answered again. */
  parts?: Part[];
  /** The runs that it rolls back. */
  erases?: string[];
}

/** Gives nothing for a conversation that has had no message. */
export const planRun = procedure<PlanRequest, RunPlan | undefined>("langgraph.plan", async (storage, request) => {
  const { runId, kind, checkpointId, rollsBack, messageIds } = request;
  if (storage.identity().contextId === "") return undefined;
  // A repeat is admitted as one, whatever else is said of it.
  if (storage.turns.find(runKey(runId))) return {};
  const [question, headId] = [storage.question(), storage.checkpointAt(Infinity)];
  const isAtHead = !checkpointId || checkpointId === headId;
  const goesPastBreakpoint = kind === "continue" && isAtHead && question && !question.interruptId;
  if (kind === "resume" || goesPastBreakpoint) {
    if (!question || !isAtHead)
      throw refusal("There is no open question to resume. A sleep or a waitFor cannot be ended from here.");
    return { question: { id: question.id, taskId: question.taskId, interruptIds: openInterruptIds(storage) } };
  }

  const undone = rollsBack && isAtHead ? await beforeRunningTurn(storage) : undefined;
  const state = await snapshotAt(storage, { checkpoint_id: undone ?? (isAtHead ? undefined : checkpointId) }, true);
  const messages = asMessages(state.values?.messages);
  const erases = rollsBack
    ? storage.turns.queue.flatMap(({ steering }) => detailsOf(steering)?.runId ?? [])
    : undefined;
  const isMidRun = state.next.length > 0 && state.metadata?.source !== "input";
  if (kind === "input") {
    if (!isAtHead && isMidRun) await requireNoAnswerBefore(storage, state);
    const from = undone ?? (isAtHead ? undefined : checkpointId);
    return { from, erases, knownIds: messageIds.filter((id) => messages.some((message) => message.id === id)) };
  }

  if (isAtHead && (question || storage.turns.queue.length > 0))
    throw refusal("This thread is waiting or busy. Answer its question with command.resume, or send a message.");
  if (state.next.length === 0) throw refusal("There is nothing to run from that checkpoint. Send input.messages.");
  if (isAtHead && hasStopped(state)) throw refusal(AFTER_AN_ANSWER);
  await requireNoAnswerBefore(storage, state);
  await requireNoBreakpoint(storage, state);
  const last = messages.findLast(({ type }) => type === "human");
  return { from: idOf(state), erases, parts: last && partsOf(last) };
});

/** The checkpoint from which the running turn began. A thread's first turn has only its own input's. */
async function beforeRunningTurn(storage: ConversationStorage): Promise<string | undefined> {
  const [running] = storage.turns.queue;
  if (!running?.started) return undefined;
  const origin = running.steering?.from ?? storage.checkpointAt(running.started.mark);
  if (origin) return origin;
  const config = { configurable: { thread_id: storage.identity().contextId } };
  const inputs = (await storage.graph()).getStateHistory(config, { filter: { source: "input" }, limit: 1 });
  for await (const input of inputs) return idOf(input);
  return undefined;
}

const AFTER_AN_ANSWER =
  "A run cannot start from after an answer or a wait, because it would use that answer again. Fork from before the question.";

const isAfterAnswer = ({ metadata }: StateSnapshot): boolean => AFTER_ANSWER in (metadata ?? {});

/** Whether a step has met a question or a wait, at any depth. */
const hasStopped = ({ tasks }: StateSnapshot): boolean =>
  tasks.some(
    ({ interrupts, state }) =>
      interrupts.length > 0 || (state && "tasks" in state && (isAfterAnswer(state) || hasStopped(state))),
  );

const parentOf = (storage: ConversationStorage, { parentConfig }: StateSnapshot): Promise<StateSnapshot> | undefined =>
  parentConfig && snapshotAt(storage, { checkpoint_id: idOf({ config: parentConfig }) });

/** Looks back as far as the run's input. An earlier release marked no checkpoint, so the steps' interrupts count too. */
async function requireNoAnswerBefore(storage: ConversationStorage, start: StateSnapshot): Promise<void> {
  let state: StateSnapshot | undefined = start;
  while (state && state.metadata?.source !== "input") {
    const parent: StateSnapshot | undefined = await parentOf(storage, state);
    // A fork is a copy of its parent that has left the parent's questions behind.
    const followsStop = parent && state.metadata?.source !== "fork" && hasStopped(parent);
    if (isAfterAnswer(state) || followsStop) throw refusal(AFTER_AN_ANSWER);
    state = parent;
  }
}

/** LangGraph takes a run that starts at a breakpoint for the agreement to go past it. */
async function requireNoBreakpoint(storage: ConversationStorage, state: StateSnapshot): Promise<void> {
  const { interruptBefore, interruptAfter } = await storage.graph();
  const stopsAt = (names: Graph["interruptBefore"], nodes: string[] = []): boolean =>
    nodes.some((node) => !node.startsWith("__") && (names === "*" || names?.includes(node)));
  if (stopsAt(interruptBefore, state.next) || stopsAt(interruptAfter, (await parentOf(storage, state))?.next))
    throw refusal(
      "A run cannot start at a breakpoint, because it would go past it unasked. Fork from an earlier checkpoint.",
    );
}
