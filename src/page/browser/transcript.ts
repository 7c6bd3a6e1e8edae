import { byId, element } from "./dom.ts";
import { downloadButton, fileView } from "./files.ts";
import { markdown } from "./markdown.ts";
import { type Artifact, answerOf, isActive, type Message, type Part, type Task, textOf } from "./wire.ts";

/** What sets a reply apart when it is no answer, in words as well as in colour. */
export const STATE_LABELS: Record<string, string> = {
  "input-required": "Waiting for your answer",
  "auth-required": "Waiting for you to sign in",
  failed: "Failed",
  rejected: "Declined",
  canceled: "Stopped",
};

const views = new Map<string, HTMLElement>();

function attachments(parts: Part[]): HTMLElement[] {
  return parts.flatMap((part) => {
    if (part.kind === "text") return [];
    if (part.kind === "file") return fileView(part.file);
    return element(
      "details",
      {},
      element("summary", {}, "Data"),
      element("pre", {}, JSON.stringify(part.data, null, 2)),
    );
  });
}

function bubble({ role, parts }: Message, state = ""): HTMLElement {
  const label = STATE_LABELS[state];
  return element(
    "article",
    { className: `message ${role} ${state}`, ariaLabel: role === "user" ? "You" : "Agent" },
    ...(label ? [element("p", { className: "label" }, label)] : []),
    element("div", { className: "text", dir: "auto" }, role === "user" ? textOf(parts) : markdown(textOf(parts))),
    ...attachments(parts),
  );
}

function artifactView({ name = "artifact", parts }: Artifact): HTMLElement {
  const text = textOf(parts);
  const data = parts.flatMap((part) => (part.kind === "data" ? [part.data] : []));
  return element(
    "article",
    { className: "message artifact", ariaLabel: `Artifact ${name}` },
    element("p", { className: "label" }, name),
    element("div", { className: "text" }, markdown(text)),
    ...attachments(parts),
    ...(text ? [downloadButton(`${name}.txt`, () => text)] : []),
    ...data.map((value) => downloadButton(`${name}.json`, () => JSON.stringify(value, null, 2))),
  );
}

function taskViews(task: Task): HTMLElement[] {
  const { history = [], artifacts = [], status } = task;
  const messages = history.map((message) =>
    bubble(message, message === history.at(-1) && message.role === "agent" ? status.state : ""),
  );
  const draft = answerOf(task);
  const emitted = artifacts.filter((artifact) => artifact !== draft).map(artifactView);
  if (!isActive(task)) {
    const silent = history.at(-1)?.role !== "agent" && emitted.length === 0;
    return [
      ...messages,
      ...emitted,
      ...(silent ? [element("p", { className: "note" }, `The task is ${status.state}.`)] : []),
    ];
  }
  const progress = element("p", { className: "note progress" }, textOf(status.message?.parts ?? []) || "Working…");
  return [...messages, ...emitted, draft ? bubble({ role: "agent", parts: draft.parts }) : progress];
}

/** Makes a change, and keeps the end in view unless the reader has scrolled away from it. */
function following(change: () => void): void {
  const scroller = byId("conversation");
  const atEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 80;
  change();
  byId("welcome").hidden = views.size > 0;
  if (atEnd) scroller.scrollTop = scroller.scrollHeight;
}

export function showTask(task: Task): void {
  following(() => {
    const view = views.get(task.id) ?? byId("messages").appendChild(element("section"));
    views.set(task.id, view);
    view.replaceChildren(...taskViews(task));
  });
}

export function clearTranscript(): void {
  following(() => {
    views.clear();
    byId("messages").replaceChildren();
  });
}
