import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ENDPOINT, type Traffic } from "./agent.ts";
import type { Chat } from "./chat.ts";
import type { Credential } from "./shared/credential.tsx";
import type { Task } from "./wire.ts";

/** The side panel of protocol details. */

const MAX_SHOWN = 300;

/** A file would fill the panel. The copied request keeps it whole. */
const shortened = (_: string, value: unknown): unknown =>
  typeof value === "string" && value.length > 2000 ? `${value.slice(0, 100)}… (${value.length} characters)` : value;

const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

type Event = Partial<Pick<Task, "id" | "status">> & { kind?: string; taskId?: string };

const eventOf = (entry: Traffic): Event => ("reply" in entry && (entry.reply.result ?? { kind: "error" })) || {};

/** The command takes the secret from the environment. Its message id is not unique, so that it runs again each time. */
function CopyAsCurl({ request, credential }: { request: { method: string }; credential: Credential }): VNode {
  const [result, setResult] = useState<"copied" | "refused">();
  const body = JSON.stringify(request, (name, value) => (name === "messageId" ? "1" : value));
  const authorization = credential.key ? ` -H ${quoted(credential.header.join(": "))}"$A2A_API_KEY"` : "";
  const command = `curl -N ${quoted(ENDPOINT)} -H 'Content-Type: application/json'${authorization} -d ${quoted(body)}`;
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(command);
      setResult("copied");
    } catch {
      setResult("refused");
    }
  };
  if (result === "refused") return <pre>{command}</pre>;
  return (
    <button type="button" aria-label={`Copy ${request.method} as curl`} onClick={copy}>
      {result ? "Copied" : "Copy as curl"}
    </button>
  );
}

function Entry({ entry, credential }: { entry: Traffic; credential: Credential }): VNode {
  const { kind = "result", status } = eventOf(entry);
  return (
    <li>
      <details>
        <summary>{"request" in entry ? `→ ${entry.request.method}` : `← ${kind} ${status?.state ?? ""}`}</summary>
        <pre>{JSON.stringify("request" in entry ? entry.request : entry.reply, shortened, 2)}</pre>
      </details>
      {"request" in entry && <CopyAsCurl request={entry.request} credential={credential} />}
    </li>
  );
}

export function Inspector({ chat, credential }: { chat: Chat; credential: Credential }): VNode {
  const id = chat.tasks.at(-1)?.id;
  const states = chat.traffic
    .map(eventOf)
    .flatMap((event) => ((event.taskId ?? event.id) === id && event.status?.state) || []);
  const first = Math.max(0, chat.traffic.length - MAX_SHOWN);
  return (
    <aside id="inspector" aria-label="Protocol details">
      <dl>
        <dt>Context id</dt>
        <dd id="context-id">{chat.contextId}</dd>
        <dt>Task id</dt>
        <dd id="task-id">{id ?? "None yet"}</dd>
        <dt>States</dt>
        <dd id="task-states">{states.filter((state, at) => state !== states[at - 1]).join(" → ") || "None yet"}</dd>
      </dl>
      <h2>Requests and events</h2>
      <ol id="traffic">
        {chat.traffic.slice(first).map((entry, at) => (
          <Entry key={first + at} entry={entry} credential={credential} />
        ))}
      </ol>
    </aside>
  );
}
