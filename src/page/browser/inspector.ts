import { byId, element } from "./dom.ts";
import type { Task } from "./wire.ts";

/** The side panel. */

const states = new Map<string, string[]>();

/** A file would fill the panel. The copied request keeps it whole. */
const shortened = (_: string, value: unknown): unknown =>
  typeof value === "string" && value.length > 2000 ? `${value.slice(0, 100)}… (${value.length} characters)` : value;

const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

export function showContext(contextId: string): void {
  states.clear();
  byId("context-id").textContent = contextId;
  for (const id of ["task-id", "task-states"]) byId(id).textContent = "None yet";
  byId("traffic").replaceChildren();
}

export function showState({ id, status }: Task): void {
  const seen = states.get(id) ?? [];
  if (seen.at(-1) !== status.state) states.set(id, [...seen, status.state]);
  byId("task-id").textContent = id;
  byId("task-states").textContent = states.get(id)?.join(" → ") ?? "";
}

function record(title: string, value: unknown, ...more: HTMLElement[]): void {
  const json = element("pre", {}, JSON.stringify(value, shortened, 2));
  byId("traffic").append(element("li", {}, element("details", {}, element("summary", {}, title), json), ...more));
}

/** `credential` is its header without the secret, which the command takes from the environment. */
export function recordRequest(url: string, body: { method: string }, credential?: string): void {
  const authorization = credential ? ` -H ${quoted(credential)}"$A2A_API_KEY"` : "";
  const command = `curl -N ${quoted(url)} -H 'Content-Type: application/json'${authorization} -d ${quoted(JSON.stringify(body))}`;
  const button = element("button", { type: "button", ariaLabel: `Copy ${body.method} as curl` }, "Copy as curl");
  button.onclick = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(command);
      button.textContent = "Copied";
    } catch {
      button.replaceWith(element("pre", {}, command));
    }
  };
  record(`→ ${body.method}`, body, button);
}

export function recordReply(reply: { result?: unknown }): void {
  const { kind = "result", status } = (reply.result ?? { kind: "error" }) as Partial<Task>;
  record(`← ${kind} ${status?.state ?? ""}`, reply);
}
