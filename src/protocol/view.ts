import { jsonBytes } from "../util/json.ts";
import { derivedUuid } from "./ids.ts";
import { sayInEnglish } from "./language.ts";
import {
  type Artifact,
  isActive,
  type Message,
  type Part,
  type Task,
  type TaskRecord,
  type TaskStatus,
} from "./model.ts";
import type { CallerTask } from "./owner-api.ts";
import { textOf } from "./parts.ts";

export const ANSWER_ARTIFACT_ID = "answer";

export const answerArtifact = (parts: Part[]): Artifact => ({ artifactId: ANSWER_ARTIFACT_ID, name: "answer", parts });

export function agentMessage(task: Pick<TaskRecord, "id" | "contextId">, parts: Part[]): Message {
  return { messageId: crypto.randomUUID(), role: "agent", parts, taskId: task.id, contextId: task.contextId };
}

/** For a caller that can only show a working task's text. A task whose turn is over is left as it is. */
export function asWorking(task: TaskRecord, text: string): TaskRecord {
  return isActive(task.state) ? { ...task, state: "working", progress: agentMessage(task, [{ text }]) } : task;
}

/** What a suspended task is waiting for. */
export function waitText({ wakeAt = 0, wait }: Pick<TaskRecord, "wakeAt" | "wait">, say = sayInEnglish): string {
  const [time, names] = [new Date(wakeAt), wait?.names.map((name) => JSON.stringify(name)) ?? []];
  return wait?.text ?? say(names.length > 0 ? "waitingFor" : "sleeping", { time, names });
}

function waitMessage(task: TaskRecord): Message | undefined {
  if (!task.wakeAt) return undefined;
  const text = waitText(task);
  return { ...agentMessage(task, [{ text }]), messageId: derivedUuid(task.id, text) };
}

export function statusOf(task: TaskRecord): TaskStatus {
  const last = isActive(task.state) ? (waitMessage(task) ?? task.progress) : task.history.at(-1);
  const timestamp = new Date(task.updatedAt).toISOString();
  return { state: task.state, timestamp, message: last?.role === "agent" ? last : undefined };
}

/** A task whose status message goes on with more text and parts. The text joins the first part, which is all that Joule shows. */
export function withAddedText(task: TaskRecord, text: string, more: Part[] = []): TaskRecord {
  const shown = statusOf(task).message;
  const [first, ...rest] = shown?.parts ?? [];
  const parts =
    first && "text" in first
      ? [{ ...first, text: `${first.text}\n\n${text}` }, ...rest]
      : [{ text }, ...(shown?.parts ?? [])];
  const message = { ...(shown ?? agentMessage(task, [])), parts: [...parts, ...more] };
  if (isActive(task.state)) return { ...task, wakeAt: undefined, progress: message };
  return { ...task, history: [...(shown ? task.history.slice(0, -1) : task.history), message] };
}

export function answerOf(task: TaskRecord): Artifact | undefined {
  if (task.draft) return answerArtifact([{ text: task.draft }]);
  const reply = task.state === "completed" ? statusOf(task).message : undefined;
  return reply?.parts.some((part) => !("text" in part) || part.text) ? answerArtifact(reply.parts) : undefined;
}

/** The whole task. Callers differ in where they look for the answer, so it is in all three places. */
export function viewTask(task: TaskRecord, historyLength = Infinity): Task {
  const answer = answerOf(task);
  const artifacts = answer ? [answer, ...task.artifacts] : task.artifacts;
  return {
    id: task.id,
    contextId: task.contextId,
    status: statusOf(task),
    artifacts: artifacts.length > 0 ? artifacts : undefined,
    history: historyLength > 0 ? task.history.slice(-historyLength) : undefined,
  };
}

/** The reply to a send. Callers show artifacts when there are any, which would hide a question or a failure. */
export function viewReply(task: TaskRecord, historyLength?: number): Task {
  return { ...viewTask(task, historyLength), ...(task.state === "completed" ? {} : { artifacts: undefined }) };
}

/** A stream's first event, which holds an answer only once, as the artifact. */
export function viewSnapshot(task: TaskRecord, historyLength?: number): Task {
  const answered = task.state === "completed" && answerOf(task);
  const { history } = viewTask(answered ? { ...task, history: task.history.slice(0, -1) } : task, historyLength);
  return { ...viewTask(task), status: { ...statusOf(task), ...(answered && { message: undefined }) }, history };
}

/** How much of a task's content a stream sends back, or a list shows of a huge task. Clients limit an event's size. */
const MAX_ECHO_CHARACTERS = 256 * 1024;

/** Makes a function that puts a note in place of each file, and of whatever else no longer fits. */
function abridger(where: string): <Holder extends Message | Artifact>(holder: Holder) => Holder {
  let room = MAX_ECHO_CHARACTERS;
  const fits = (value: unknown): boolean => {
    const size = JSON.stringify(value ?? "").length;
    if (size > room) return false;
    room -= size;
    return true;
  };
  const shown = (part: Part): Part =>
    !("bytes" in part) && fits(part) ? part : { text: `[${part.filename ?? "A part"} is left out of this ${where}.]` };
  return (holder) => ({
    ...holder,
    parts: holder.parts.map(shown),
    metadata: fits(holder.metadata) ? holder.metadata : undefined,
  });
}

/** The task for a stream, without what its caller uploaded. */
export function withoutUploads(task: TaskRecord): TaskRecord {
  const abridged = abridger("stream");
  return { ...task, history: task.history.map((message) => (message.role === "user" ? abridged(message) : message)) };
}

/** A task with a note in place of each file, and of whatever does not fit beside its latest messages. */
export function abridgedTask(task: TaskRecord, where: string): TaskRecord {
  const abridged = abridger(where);
  const [history, data] = [
    task.history.toReversed().map(abridged).reverse(),
    jsonBytes(task.data) > MAX_ECHO_CHARACTERS ? undefined : task.data,
  ];
  return { ...task, data, history, artifacts: task.artifacts.map(abridged) };
}

/** The most that the tasks of one page may hold, as JSON. */
export const MAX_PAGE_BYTES = 7_000_000;

export interface ListOptions {
  historyLength?: number;
  includeArtifacts?: boolean;
  includeData?: boolean;
}

/** What `toCallerTask` needs of a task. */
export const OWNER_VIEW: ListOptions = { historyLength: 0, includeArtifacts: true, includeData: true };

export function toCallerTask({ id, contextId, status, artifacts = [], data }: Task): CallerTask {
  const parts = status.message?.parts ?? [];
  const hasFile = parts.some((part) => "bytes" in part || "url" in part);
  return {
    ...{ id, contextId, state: status.state, text: textOf(parts), updatedAt: status.timestamp },
    data: data ?? parts.find((part) => "data" in part)?.data,
    artifacts: artifacts.filter(({ artifactId }) => hasFile || artifactId !== ANSWER_ARTIFACT_ID),
  };
}

export const ownerTask = (task: TaskRecord): CallerTask => toCallerTask({ ...viewTask(task, 0), data: task.data });

/** A task in a list. One that is larger than a page is abridged. */
export function viewListed(task: TaskRecord, { historyLength, includeArtifacts, includeData }: ListOptions): Task {
  const view = (record: TaskRecord): Task => {
    const shown = viewTask(record, historyLength);
    return {
      ...shown,
      artifacts: includeArtifacts ? (shown.artifacts ?? []) : undefined,
      ...(includeData && { data: record.data }),
    };
  };
  return jsonBytes(view(task)) <= MAX_PAGE_BYTES ? view(task) : view(abridgedTask(task, "list"));
}
