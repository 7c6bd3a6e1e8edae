import type { StateSnapshot } from "@langchain/langgraph";
import { AFTER_ANSWER, asMessages, breakpointsOf, type Graph, isInternalNode } from "../plugin/core.ts";
import { type ConversationStorage, procedure } from "../plugin/procedures.ts";
import type { Part } from "../protocol/model.ts";
import { refusal } from "./refusals.ts";
import { detailsOf, type RunDetails, runKey } from "./run-record.ts";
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
  erases?: RunDetails["erases"];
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

  const { erases, origin } = rollsBack ? await planRollback(storage) : {};
  const from = isAtHead ? origin : checkpointId;
  const state = await snapshotAt(storage, { checkpoint_id: from }, true);
  const messages = asMessages(state.values?.messages);
  const isMidRun = state.next.length > 0 && state.metadata?.source !== "input";
  if (kind === "input") {
    if (!isAtHead && isMidRun) await requireNoAnswerBefore(storage, state);
    return { from, erases, knownIds: messageIds.filter((id) => messages.some((message) => message.id === id)) };
  }

  if (isAtHead && (question || storage.turns.queue.length > 0))
    throw refusal("This thread is waiting or busy. Answer its question with command.resume, or send a message.");
  // An update closes a step that was canceled or failed, in which a node may have taken a signal.
  if (state.next.length === 0 || state.metadata?.source === "update")
    throw refusal("There is nothing to run from that checkpoint. Send input.messages.");
  if (isAtHead && (hasStopped(state) || hasAsked(storage))) throw refusal(AFTER_AN_ANSWER);
  await requireNoAnswerBefore(storage, state);
  await requireNoBreakpoint(storage, state);
  const last = messages.findLast(({ type }) => type === "human");
  return { from: idOf(state), erases, parts: last && partsOf(last) };
});

/** What a rollback erases, and the checkpoint at which the thread stood before that. */
async function planRollback(storage: ConversationStorage): Promise<Pick<RunPlan, "erases"> & { origin?: string }> {
  const [running] = storage.turns.queue;
  if (!running) return {};
  const { started, steering } = running;
  const runIds = storage.turns.queue.flatMap(({ steering }) => detailsOf(steering)?.runId ?? []);
  const after = started && (storage.checkpointAt(started.mark) ?? (await latestInput(storage)));
  // If the running turn was a rollback too, the checkpoints just before it are erased already.
  return { erases: { runIds, after }, origin: (detailsOf(steering)?.erases && steering?.from) ?? after };
}

/** A thread's first turn has no checkpoint before that of its own input. */
async function latestInput(storage: ConversationStorage): Promise<string | undefined> {
  const config = { configurable: { thread_id: storage.identity().contextId } };
  const inputs = (await storage.graph()).getStateHistory(config, { filter: { source: "input" }, limit: 1 });
  for await (const input of inputs) return idOf(input);
  return undefined;
}

const AFTER_AN_ANSWER =
  "A run cannot start from after an answer, a wait or a dropped question, because it would go past it unasked. Fork from before the question.";

const isAfterAnswer = ({ metadata }: StateSnapshot): boolean => AFTER_ANSWER in (metadata ?? {});

/** Whether a step has met a question or a wait, at any depth. */
const hasStopped = ({ tasks }: StateSnapshot): boolean =>
  tasks.some(
    ({ interrupts, state }) =>
      interrupts.length > 0 || (state && "tasks" in state && (isAfterAnswer(state) || hasStopped(state))),
  );

/** Whether the task that last ran the graph has asked anything. A subgraph's breakpoint leaves no other trace. */
function hasAsked(storage: ConversationStorage): boolean {
  const last = storage.newestTasks().find(({ logRanges }) => logRanges?.some(([start, end]) => start < end));
  return (last?.history.length ?? 0) > 2;
}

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
  const { interruptBefore, interruptAfter } = breakpointsOf(await storage.graph());
  const stopsAt = (names: Graph["interruptBefore"], nodes: string[] = []): boolean =>
    nodes.some((node) => !isInternalNode(node) && (names === "*" || names?.includes(node)));
  if (stopsAt(interruptBefore, state.next) || stopsAt(interruptAfter, (await parentOf(storage, state))?.next))
    throw refusal(
      "A run cannot start at a breakpoint, because it would go past it unasked. Fork from an earlier checkpoint.",
    );
}
