import type { Audience } from "../graph/observer.ts";
import type { ArtifactUpdate, TaskRecord } from "../protocol/model.ts";
import { agentMessage, answerArtifact } from "../protocol/view.ts";
import type { Board } from "./board.ts";

/** Takes a run's reports to its task. Once the task has moved on, a run that is still going reaches no one. */
export class LiveTask implements Audience {
  readonly #board: Board;
  readonly #task: TaskRecord;
  #unsaved = false;

  constructor(board: Board, task: TaskRecord) {
    this.#board = board;
    this.#task = task;
    board.live = task;
  }

  get running(): boolean {
    return this.#board.live === this.#task;
  }

  get watched(): boolean {
    return this.#board.watchers.has(this.#task.id);
  }

  progress(text: string): void {
    if (!this.running) return;
    this.#task.progress = agentMessage(this.#task, [{ text }]);
    this.#board.watchers.sendStatus(this.#task);
  }

  answer(text: string, first: boolean): void {
    if (!this.running) return;
    this.#task.draft = first ? text : this.#task.draft + text;
    this.#board.watchers.send(this.#task.id, {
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
    this.#board.watchers.send(this.#task.id, { artifact, append: append && earlier !== undefined, lastChunk });
  }

  requireRunning(): void {
    if (!this.running) throw new Error("The turn is over, so its run can store nothing more.");
  }

  /** Artifacts are stored with the writes of the node that emitted them, which never runs again after that. */
  beforeCheckpoint(): void {
    this.requireRunning();
    if (this.#unsaved) this.#board.save(this.#task);
    this.#unsaved = false;
  }
}
