import { Agent, AgentError, ENDPOINT } from "./agent.ts";
import { Chat } from "./chat.ts";
import { byId, element } from "./dom.ts";
import { filePart } from "./files.ts";
import { showContext, showState } from "./inspector.ts";
import { clearTranscript, STATE_LABELS, showTask } from "./transcript.ts";
import { type Card, isActive, isWaiting, type Part, type Task, textOf } from "./wire.ts";

const form = byId<HTMLFormElement>("composer");
const input = byId<HTMLTextAreaElement>("text");
const picker = byId<HTMLInputElement>("files");

const card: Card = await (await fetch(`${ENDPOINT}/.well-known/agent-card.json`, { cache: "no-cache" })).json();
const agent = new Agent(card);
let chat: Chat;
let attached: File[] = [];
let busy = false;

function showControls(): void {
  const { task } = chat;
  byId<HTMLButtonElement>("send").disabled = busy;
  byId("stop").hidden = !task || !(isActive(task) || isWaiting(task));
  input.placeholder = task && isWaiting(task) ? "Your answer" : "Message";
  const remove = (file: File) => (): void => attach(attached.filter((other) => other !== file));
  const chip = (file: File): HTMLElement =>
    element(
      "button",
      { type: "button", className: "file", onclick: remove(file), ariaLabel: `Remove ${file.name}` },
      `${file.name} ×`,
    );
  byId("attached").replaceChildren(...attached.map(chip));
}

function attach(files: File[]): void {
  attached = files;
  showControls();
}

function changed(task: Task): void {
  showTask(task);
  showState(task);
  showControls();
  // A screen reader hears the outcome once, instead of every token.
  const reply = task.history?.at(-1);
  byId("announcer").textContent = isActive(task)
    ? "Working"
    : `${STATE_LABELS[task.status.state] ?? "Answer"}: ${textOf(reply?.role === "agent" ? reply.parts : [])}`;
}

async function attempt(action: () => Promise<void>): Promise<void> {
  const started = chat;
  byId("problem").textContent = "";
  try {
    await action();
  } catch (error) {
    const lost = "The connection to the agent was lost. Reload the page to rejoin the conversation.";
    if (!started.left) byId("problem").textContent = error instanceof AgentError ? error.message : lost;
  }
}

/** One thing at a time, so that a message is never sent before the question that it may answer is shown. */
async function exclusively(action: () => Promise<void>): Promise<void> {
  const started = chat;
  busy = true;
  showControls();
  await attempt(action);
  if (chat === started) busy = false;
  showControls();
}

function open(): void {
  chat = new Chat(agent, changed);
  clearTranscript();
  showContext(chat.contextId);
  void exclusively(() => chat.restore());
  input.focus();
}

async function send(): Promise<void> {
  const typed = input.value;
  const text: Part[] = typed.trim() ? [{ kind: "text", text: typed.trim() }] : [];
  // What was typed stays until the agent has it, so a refusal loses nothing.
  await chat.send([...text, ...(await Promise.all(attached.map(filePart)))], () => {
    if (input.value.startsWith(typed)) input.value = input.value.slice(typed.length);
    attach([]);
  });
}

form.onsubmit = (event): void => {
  event.preventDefault();
  if (!busy && (input.value.trim() || attached.length > 0)) void exclusively(send);
  input.focus();
};
input.onkeydown = (event): void => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  form.requestSubmit();
};
picker.onchange = (): void => {
  attach([...attached, ...(picker.files ?? [])]);
  picker.value = "";
};
byId("attach").onclick = (): void => picker.click();
byId("stop").onclick = (): Promise<void> => attempt(() => chat.stop()).then(() => input.focus());
byId("new").onclick = (): void => {
  chat.leave();
  open();
};
byId("toggle").onclick = (): void => {
  byId("inspector").hidden = !byId("inspector").hidden;
  byId("toggle").ariaExpanded = String(!byId("inspector").hidden);
};
byId("key-cancel").onclick = (): void => byId<HTMLDialogElement>("key-dialog").close();

byId("description").textContent = card.description;
for (const example of card.skills.flatMap((skill) => skill.examples ?? [])) {
  const ask = (): void => {
    input.value = example;
    form.requestSubmit();
  };
  byId("examples").append(element("button", { type: "button", onclick: ask }, example));
}
open();
