import { INTERRUPT, type Interrupt } from "@langchain/langgraph";
import { type ConversationStorage, procedure } from "../plugin/procedures.ts";
import { isWaiting } from "../protocol/model.ts";
import { isRecord } from "../util/json.ts";
import { describeError, log as writeLog } from "../util/log.ts";
import { eventLine, RunLog } from "./run-log.ts";
import { detailsOf, findRun, type Run, requireRun } from "./run-record.ts";
import { openInterruptIds, questionsIn, snapshotAt } from "./state.ts";

/** Streams a run's events out of its conversation, and closes them with what is stored of its outcome. */

/** The last line of a stream whose run has begun a wait. The Worker then waits, so that the conversation can sleep. */
export const IDLE = "idle";

/** The one event of a client that waits for a run: the body of its response. */
export const RESULT = "result";

/** A reader that is this many bytes behind is cut off, and catches up from the log. */
const MAX_BEHIND = 4_000_000;

export interface Following {
  runId: string;
  /** Default: the run's own modes, or `values` once it is over. */
  modes?: string[];
  lastEventId?: string;
}

type Closing = [name: string, data: unknown][];

/** The questions that a run ended with. It gives an empty list for a breakpoint, and nothing if there are none. */
async function questionsOf(
  storage: ConversationStorage,
  { id, task, endRow = Infinity }: Run,
): Promise<Interrupt[] | undefined> {
  const lastSent = task?.history.findLast(({ role }) => role === "user");
  const hasMovedOn = lastSent?.messageId !== id;
  const isOpen = !hasMovedOn && task && isWaiting(task.state) && storage.question()?.taskId === task.id;
  if (!isOpen && !hasMovedOn) return undefined;
  const { tasks } = await snapshotAt(storage, { checkpoint_id: storage.checkpointAt(endRow) });
  const questions = tasks.flatMap(questionsIn);
  if (isOpen) return questions.filter(({ id = "" }) => openInterruptIds(storage).includes(id));
  return questions.length > 0 ? questions : undefined;
}

/** `known` holds the values that the run last gave in this object, and `isSent` says that the client has them. */
async function closingEvents(
  storage: ConversationStorage,
  run: Run,
  modes: string[],
  known: { values: unknown; isSent: boolean },
): Promise<Closing> {
  const values = async (): Promise<object> => {
    if (known.values !== undefined) return known.values as object;
    const checkpoint_id = storage.checkpointAt(run.endRow ?? Infinity);
    return checkpoint_id ? (await snapshotAt(storage, { checkpoint_id })).values : {};
  };
  const [questions, end] = [
    await questionsOf(storage, run),
    ["end", { run_id: run.id, status: run.status }] as Closing[0],
  ];
  const error = run.error === undefined ? undefined : { error: "Error", message: run.error };
  if (modes.includes(RESULT)) {
    const body = error ? { __error__: error } : await values();
    // An entrypoint's values may be a text or a list.
    return [[RESULT, questions && !error ? { ...(isRecord(body) && body), [INTERRUPT]: questions } : body], end];
  }
  if (error) return [["error", error], end];
  const missed: Closing = modes.includes("values") && !known.isSent ? [["values", await values()]] : [];
  const asked = questions ? ["updates", "values"].filter((mode) => modes.includes(mode)) : [];
  return [...missed, ...asked.map((mode): Closing[0] => [mode, { [INTERRUPT]: questions }]), end];
}

export const followRun = procedure<Following, ReadableStream<Uint8Array>>("langgraph.follow", (storage, following) => {
  const { runId, lastEventId } = following;
  const [{ turn }, log] = [requireRun(storage, runId), RunLog.of(storage, runId)];
  const modes = following.modes ?? detailsOf(turn?.steering)?.modes ?? ["values"];
  const wanted = following.modes?.map((mode) => mode.replace("-tuple", ""));
  let position = log.positionOf(lastEventId);
  let valuesSent = position >= log.lastValuesEvent ? log.lastValuesEvent : 0;
  let controller: ReadableByteStreamController | undefined;
  const close = (): void => {
    controller?.close();
    controller = undefined;
    log.listeners.delete(onEvent);
    if (log.listeners.size === 0) log.values = undefined;
  };
  const write = (line: string): void => controller?.enqueue(new TextEncoder().encode(line));
  function onEvent({ number, line }: { number: number; line: string }): void {
    if ((controller?.desiredSize ?? 0) < -MAX_BEHIND) close();
    position = number;
    if (number === log.lastValuesEvent) valuesSent = number;
    if (!wanted || wanted.includes(/\t([a-z]+)/.exec(line)?.[1] ?? "")) write(line);
  }

  async function follow(): Promise<void> {
    if (!lastEventId || lastEventId === "-1")
      write(eventLine(`${log.epoch}-0`, "metadata", { run_id: runId, attempt: 1 }));
    for (const event of log.after(position)) onEvent(event);
    log.listeners.add(onEvent);
    if (turn) await Promise.race([storage.turns.outcome(turn), storage.turns.sleepsPast(turn, Date.now())]);
    const run = findRun(storage, runId) as Run;
    const known = {
      values: run.status === "success" ? log.values : undefined,
      isSent: valuesSent > 0 && valuesSent === log.lastValuesEvent,
    };
    const events: Closing = run.turn
      ? [[IDLE, { id: run.task?.id, updatedAt: run.task?.updatedAt }]]
      : await closingEvents(storage, run, modes, known);
    for (const [at, [name, data]] of events.entries()) write(eventLine(`${log.epoch}-${position}-${at}`, name, data));
  }

  return new ReadableStream({
    type: "bytes",
    start(opened) {
      controller = opened;
      void follow()
        .catch((error) => writeLog("error", "run stream failed", { runId, cause: describeError(error) }))
        .finally(close);
    },
    cancel() {
      controller = undefined;
      close();
    },
  });
});
