import type { RunListener } from "../../graph/streaming/callback-handler.ts";
import type { ArtifactUpdate, TaskRecord } from "../../protocol/model.ts";
import { agentMessage, answerArtifact } from "../../protocol/view.ts";
import type { TaskManager } from "./task-manager.ts";

/** Takes a run's reports to its task. Once the task has moved on, a run that is still going reaches no one. */
export class RunReporter implements RunListener {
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

  artifact({ artifact, append, lastChunk }: ArtifactUpdate): void {
    if (!this.running) return;
    const { artifacts } = this.#task;
    const earlier = artifacts.find(({ artifactId }) => artifactId === artifact.artifactId);
    const whole =
      earlier && append ? { ...earlier, ...artifact, parts: [...earlier.parts, ...artifact.parts] } : artifact;
    this.#task.artifacts = earlier ? artifacts.with(artifacts.indexOf(earlier), whole) : [...artifacts, whole];
    this.#unsaved = true;
    this.#tasks.streams.send(this.#task.id, { artifact, append: append && earlier !== undefined, lastChunk });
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
