import { z } from "zod";
import type { RemoteTask } from "../client/remote-task.ts";
import { isActive, isWaiting, type Part } from "../protocol/model.ts";
import { textOf } from "../protocol/parts.ts";
import { uiOf } from "../protocol/reply-ui.ts";
import { print, printStatus, write } from "./terminal.ts";

const artifactText = ({ artifacts }: RemoteTask): string => textOf(artifacts.flatMap(({ parts }) => parts));

/** Prints one turn as it happens. The answer goes to standard output, and progress and errors to standard error. */
export class Printer {
  /** How much of each artifact's text is on the screen. */
  readonly #printed = new Map<string, string>();
  #artifactOnOpenLine: string | undefined;
  #progress = "";

  /** `taskBeforeTurn` is the task that this turn continues. Its artifacts have been printed already. */
  constructor(taskBeforeTurn: RemoteTask | undefined) {
    for (const { artifactId, parts } of taskBeforeTurn?.artifacts ?? []) this.#printed.set(artifactId, textOf(parts));
  }

  update(task: RemoteTask): void {
    for (const { artifactId, parts } of task.artifacts) this.#stream(artifactId, textOf(parts));
    const progress = isActive(task.state) ? textOf(task.said) : "";
    if (progress && progress !== this.#progress && !this.#artifactOnOpenLine) printStatus(progress);
    this.#progress = progress;
  }

  finish(task: RemoteTask): void {
    this.endLine();
    const said = textOf(task.said);
    if (isWaiting(task.state)) print(said || `The task is ${task.state}.`, "yellow");
    else if (task.state !== "completed") printStatus(`${task.state}: ${said || "The agent gave no reason."}`, "red");
    else if (said && !artifactText(task).includes(said)) print(said);
    printUi(task);
    const parts = task.artifacts.length > 0 ? task.artifacts.flatMap(({ parts }) => parts) : task.said;
    // Data parts are printed only if the answer has no text.
    for (const part of parts) printAttachment(part, !said && !artifactText(task));
  }

  endLine(): void {
    if (this.#artifactOnOpenLine) print("");
    this.#artifactOnOpenLine = undefined;
  }

  #stream(id: string, text: string): void {
    const printed = this.#printed.get(id) ?? "";
    if (text === printed) return;
    const continues = text.startsWith(printed);
    if (!continues || this.#artifactOnOpenLine !== id) this.endLine();
    if (!continues) printStatus("(The agent took that back.)");
    write(process.stdout, continues ? text.slice(printed.length) : text);
    this.#printed.set(id, text);
    if (text) this.#artifactOnOpenLine = id;
  }
}

/** Any agent may send a `ui`, so one of another shape is left out. */
const shownUi = z.object({
  card: z
    .object({
      title: z.string(),
      subtitle: z.string().optional(),
      fields: z.array(z.object({ label: z.string(), value: z.coerce.string() })).default([]),
      url: z.string().optional(),
    })
    .optional(),
  choices: z.array(z.string()).default([]),
  form: z.object({ properties: z.record(z.string(), z.unknown()) }).optional(),
});

function printUi(task: RemoteTask): void {
  const { card, choices = [], form } = shownUi.safeParse(uiOf(task)).data ?? {};
  const fields = card?.fields.map(({ label, value }) => `${label}: ${value}`) ?? [];
  for (const line of [card?.title, card?.subtitle, ...fields, card?.url]) if (line) print(`│ ${line}`);
  for (const choice of choices) print(`  • ${choice}`, "yellow");
  const blanks = Object.keys(form?.properties ?? {}).map((name) => `${name}: …`);
  if (blanks.length > 0) printStatus(`Answer on one line: ${blanks.join("; ")}`);
}

function printAttachment(part: Part, withData: boolean): void {
  if ("data" in part && withData) print(JSON.stringify(part.data, null, 2));
  if ("url" in part) printStatus(`file ${part.filename ?? ""}: ${part.url}`);
  if ("bytes" in part)
    printStatus(`file ${part.filename ?? ""} (${part.mediaType ?? "unknown type"}); --json prints its content`);
}
