import * as sdk from "@a2a-js/sdk";
import { type Artifact, type Metadata, type Part, TASK_STATES, type TaskState } from "../protocol/model.ts";

/** Another agent's task as far as it is known, in our model instead of the SDK's protobuf shapes. */
export interface RemoteTask {
  /** Empty if the agent replied with a bare Message. */
  id: string;
  contextId: string;
  state: TaskState;
  /** The status message. */
  said: Part[];
  metadata?: Metadata;
  artifacts: Artifact[];
  /** Identifies a status. It differs from one status to the next, even where the state stays the same. */
  stamp: string;
  /** The ids of the messages in its history. */
  messageIds: string[];
}

function toPart(part: sdk.Part): Part {
  const { raw, ...rest } = sdk.Part.toJSON(part) as { raw?: string };
  return (raw === undefined ? rest : { bytes: raw, ...rest }) as Part;
}

const toArtifact = ({ artifactId, name, parts }: sdk.Artifact): Artifact => ({
  artifactId,
  name: name || undefined,
  parts: parts.map(toPart),
});

const toStatus = (status: sdk.TaskStatus | undefined): Pick<RemoteTask, "state" | "said" | "metadata" | "stamp"> => ({
  // TASK_STATES is in the order of the SDK's enum. An unknown state counts as working, so it does not end the turn.
  state: TASK_STATES[(status?.state ?? 0) - 1] ?? "working",
  said: status?.message?.parts.map(toPart) ?? [],
  metadata: status?.message?.metadata,
  stamp: `${status?.state} ${status?.message?.messageId ?? status?.timestamp}`,
});

export function toRemoteTask(reply: sdk.Task | sdk.Message): RemoteTask {
  if ("messageId" in reply) {
    const { contextId, parts, messageId } = reply;
    const said = parts.map(toPart);
    return { id: "", contextId, state: "completed", said, artifacts: [], stamp: messageId, messageIds: [] };
  }
  const { id, contextId, status, artifacts = [], history = [] } = reply;
  const task = {
    id,
    contextId,
    ...toStatus(status),
    artifacts: artifacts.map(toArtifact),
    messageIds: history.map(({ messageId }) => messageId),
  };
  // Some agents put their reply only in the history.
  const last = history.at(-1);
  const hasNoReply = task.said.length + task.artifacts.length === 0;
  return hasNoReply && last?.role === sdk.Role.ROLE_AGENT ? { ...task, said: last.parts.map(toPart) } : task;
}

/** Appends a chunk's parts. Adjacent texts are joined, so that a streamed text ends up as one part. */
function appended(parts: Part[], more: Part[]): Part[] {
  const [last, [first, ...rest]] = [parts.at(-1), more];
  if (first && "text" in first && !first.text) return [...parts, ...rest];
  if (!last || !first || !("text" in last) || !("text" in first)) return [...parts, ...more];
  return [...parts.slice(0, -1), { ...last, text: last.text + first.text }, ...rest];
}

/** The task after a stream's event. */
export function applyStreamEvent(
  before: RemoteTask | undefined,
  { payload }: sdk.StreamResponse,
): RemoteTask | undefined {
  if (!payload) return before;
  if (payload.$case === "task") return toRemoteTask(payload.value);
  if (payload.$case === "message")
    return { ...toRemoteTask(payload.value), id: before?.id ?? "", artifacts: before?.artifacts ?? [] };
  const { taskId: id, contextId } = payload.value;
  // An agent that goes on with a task may start its stream with an update.
  const task = before ?? { id, contextId, ...toStatus(undefined), artifacts: [], messageIds: [] };
  if (payload.$case === "statusUpdate") return { ...task, ...toStatus(payload.value.status) };
  if (!payload.value.artifact) return task;
  const artifact = toArtifact(payload.value.artifact);
  const at = task.artifacts.findIndex(({ artifactId }) => artifactId === artifact.artifactId);
  const existing = task.artifacts[at];
  if (!existing) return { ...task, artifacts: [...task.artifacts, artifact] };
  const whole = payload.value.append ? { ...existing, parts: appended(existing.parts, artifact.parts) } : artifact;
  return { ...task, artifacts: task.artifacts.with(at, whole) };
}
