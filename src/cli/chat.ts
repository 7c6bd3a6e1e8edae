import type { AgentCard } from "@a2a-js/sdk";
import type { Client } from "@a2a-js/sdk/client";
import { clientFor } from "../client/connect.ts";
import type { RemoteTask } from "../client/remote-task.ts";
import { cancelTask, sendAndFollow } from "../client/send.ts";
import { isActive, isWaiting } from "../protocol/model.ts";
import { textOf } from "../protocol/parts.ts";
import { type Credentials, connectToAgent } from "./connect.ts";
import { Printer } from "./printer.ts";
import { readMessages } from "./read-messages.ts";
import { errorText, print, printStatus } from "./terminal.ts";

export interface ChatOptions extends Credentials {
  context?: string;
  json?: boolean;
}

const INTERRUPTED = 130;

/** Returns the exit code. */
export async function chat(url: string, options: ChatOptions): Promise<number> {
  const { card, send } = await connectToAgent(url, options);
  const client = await clientFor(card, send);
  const typed = process.stdin.isTTY;
  if (typed) printStatus(`${card.name}: ${card.description}\nCtrl-C stops a task, and Ctrl-D leaves.`);

  let running: AbortController | undefined;
  process.on("SIGINT", () => (running && !running.signal.aborted ? running.abort() : process.exit(INTERRUPTED)));

  let task: RemoteTask | undefined;
  let failed = false;
  for await (const text of readMessages()) {
    running = new AbortController();
    try {
      task = await turn({ client, card, text, before: task, stop: running.signal }, options);
      failed ||= task.state !== "completed" && !isWaiting(task.state);
    } catch (error) {
      if (!typed) throw error;
      printStatus(errorText(error), "red");
    }
    if (running.signal.aborted && !typed) return INTERRUPTED;
    running = undefined;
  }
  return failed && !typed ? 1 : 0;
}

interface Turn {
  client: Client;
  card: AgentCard;
  text: string;
  before: RemoteTask | undefined;
  stop: AbortSignal;
}

async function turn({ client, card, text, before, stop }: Turn, { context, json }: ChatOptions): Promise<RemoteTask> {
  const asked = before && isWaiting(before.state) ? before : undefined;
  const message = {
    messageId: crypto.randomUUID(),
    parts: [{ text }],
    contextId: before?.contextId ?? context,
    taskId: asked?.id,
  };
  const printer = json ? undefined : new Printer(asked);
  const leave = new AbortController();
  let task: RemoteTask | undefined;
  // A task can only be canceled by its id, so a Ctrl-C that comes before that waits for it.
  stop.addEventListener("abort", () => task && leave.abort());
  try {
    for await (task of sendAndFollow({ client, card, signal: leave.signal, answered: asked?.stamp }, message)) {
      printer?.update(task);
      if (stop.aborted) break;
    }
  } catch (error) {
    printer?.endLine();
    if (!leave.signal.aborted) throw error;
  }
  if (!task) throw new Error("The agent sent no reply.");
  if (stop.aborted && isActive(task.state)) task = await cancelTask(client, task.id);
  printer?.finish(task);
  if (json) {
    const { contextId, id: taskId, state, said, artifacts } = task;
    const answer = state === "completed" ? textOf(artifacts.flatMap(({ parts }) => parts)) : "";
    print(JSON.stringify({ contextId, taskId, state, text: answer || textOf(said), parts: said, artifacts }));
  }
  return task;
}
