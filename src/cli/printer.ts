import type { RemoteTask } from "../client/remote-task.ts";
import { isActive, isWaiting, type Part } from "../protocol/model.ts";
import { textOf } from "../protocol/parts.ts";
import { print, printStatus, write } from "./terminal.ts";

const artifactText = ({ artifacts }: RemoteTask): string => textOf(artifacts.flatMap(({ parts }) => parts));

/** Prints one turn as it happens: the answer to standard output, and the rest beside it. */
export class Printer {
  /** How much of each artifact's text is on the screen. */
  readonly #printed = new Map<string, string>();
  #midLine: string | undefined;
  #progress = "";

  /** `earlier` is the same task before this turn, whose artifacts have been shown. */
  constructor(earlier: RemoteTask | undefined) {
    for (const { artifactId, parts } of earlier?.artifacts ?? []) this.#printed.set(artifactId, textOf(parts));
  }

  update(task: RemoteTask): void {
    for (const { artifactId, parts } of task.artifacts) this.#stream(artifactId, textOf(parts));
    const progress = isActive(task.state) ? textOf(task.said) : "";
    if (progress && progress !== this.#progress && !this.#midLine) printStatus(progress);
    this.#progress = progress;
  }

  finish(task: RemoteTask): void {
    this.endLine();
    const said = textOf(task.said);
    if (isWaiting(task.state)) print(said || `The task is ${task.state}.`, "yellow");
    else if (task.state !== "completed") printStatus(`${task.state}: ${said || "The agent gave no reason."}`, "red");
    else if (said && !artifactText(task).includes(said)) print(said);
    const parts = task.artifacts.length > 0 ? task.artifacts.flatMap(({ parts }) => parts) : task.said;
    // Data is the answer only where there are no words.
    for (const part of parts) describe(part, !said && !artifactText(task));
  }

  endLine(): void {
    if (this.#midLine) print("");
    this.#midLine = undefined;
  }

  #stream(id: string, text: string): void {
    const printed = this.#printed.get(id) ?? "";
    if (text === printed) return;
    const continues = text.startsWith(printed);
    if (!continues || this.#midLine !== id) this.endLine();
    if (!continues) printStatus("(The agent took that back.)");
    write(process.stdout, continues ? text.slice(printed.length) : text);
    this.#printed.set(id, text);
    if (text) this.#midLine = id;
  }
}

function describe(part: Part, withData: boolean): void {
  if ("data" in part && withData) print(JSON.stringify(part.data, null, 2));
  if ("url" in part) printStatus(`file ${part.filename ?? ""}: ${part.url}`);
  if ("bytes" in part)
    printStatus(`file ${part.filename ?? ""} (${part.mediaType ?? "unknown type"}); --json prints its content`);
}
