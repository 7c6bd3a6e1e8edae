import type { AnswerListener } from "../../graph/streaming/answer-streamer.ts";
import type { TaskReporter } from "../../graph/turn/scope.ts";
import { takeShown } from "../../graph/turn/shown.ts";
import type { ArtifactUpdate, ShownUi, TaskRecord } from "../../protocol/model.ts";
import type { ReplyUi } from "../../protocol/reply-ui.ts";
import { agentMessage, answerArtifact } from "../../protocol/view.ts";
import type { TaskManager } from "./task-manager.ts";

/** Takes a run's reports to its task. Once the task has moved on, a run that is still going reaches no one. */
export class RunReporter implements TaskReporter, AnswerListener {
  readonly #tasks: TaskManager;
  readonly #task: TaskRecord;
  #unsaved = false;

  constructor(tasks: TaskManager, task: TaskRecord) {
    this.#tasks = tasks;
    this.#task = task;
    tasks.running = task;
  }

  get running(): boolean {
    return this.#tasks.running === this.#task;
  }

  get hasSubscribers(): boolean {
    return this.#tasks.streams.has(this.#task.id);
  }

  progress(text: string, data?: unknown): void {
    if (!this.running) return;
    this.#task.progress = agentMessage(this.#task, data === undefined ? [{ text }] : [{ text }, { data }]);
    this.#tasks.streams.sendStatus(this.#task);
  }

  answer(text: string, first: boolean): void {
    if (!this.running) return;
    this.#task.draft = first ? text : this.#task.draft + text;
    this.#tasks.streams.send(this.#task.id, {
      artifact: answerArtifact([{ text }]),
      append: !first,
      lastChunk: false,
    });
  }

  artifact(update: ArtifactUpdate, chunkKey?: string): void {
    if (!this.running) return;
    this.#unsaved = true;
    this.#tasks.streams.send(this.#task.id, addArtifact(this.#task, update, chunkKey));
  }

  show(key: string, entry: NonNullable<ShownUi[string]>): void {
    if (!this.running || this.#task.shown?.[key] === null) return;
    this.#task.shown = { ...this.#task.shown, [key]: entry };
    this.#unsaved = true;
  }

  takeShown(laterTasks?: string[]): ReplyUi {
    return takeShown(this.#task.shown ?? {}, laterTasks);
  }

  requireRunning(): void {
    if (!this.running) throw new Error("The turn is over, so its run can store nothing more.");
  }

  /** Artifacts are stored with the writes of the node that emitted them, which never runs again after that. */
  beforeCheckpoint(): void {
    this.requireRunning();
    if (this.#unsaved) this.#tasks.save(this.#task);
    this.#unsaved = false;
  }
}

/** Adds an artifact or a chunk to a task, in place of any copy from an earlier run of its node. It returns what streams are told. */
export function addArtifact(
  task: Pick<TaskRecord, "artifacts" | "chunkKeys">,
  { artifact, append, lastChunk }: ArtifactUpdate,
  chunkKey = "",
): ArtifactUpdate {
  const { artifacts, chunkKeys = {} } = task;
  const earlier = artifacts.find(({ artifactId }) => artifactId === artifact.artifactId);
  const at = earlier ? artifacts.indexOf(earlier) : artifacts.length;
  const parts = (append && earlier?.parts) || [];
  const keys = parts.map((_, index) => chunkKeys[at]?.[index] ?? "");
  const isRepeat = chunkKey !== "" && keys.includes(chunkKey);
  const [start, end] = isRepeat
    ? [keys.indexOf(chunkKey), keys.lastIndexOf(chunkKey) + 1]
    : [parts.length, parts.length];
  const whole = {
    ...(append && earlier),
    ...artifact,
    parts: parts.toSpliced(start, end - start, ...artifact.parts),
  };
  task.artifacts = artifacts.toSpliced(at, 1, whole);
  if (append || chunkKeys[at])
    task.chunkKeys = {
      ...chunkKeys,
      [at]: keys.toSpliced(start, end - start, ...artifact.parts.map(() => chunkKey)),
    };
  const isAddition = parts.length > 0 && !isRepeat;
  return { artifact: isAddition ? artifact : whole, append: isAddition, lastChunk };
}
