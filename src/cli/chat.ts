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
  const isInteractive = process.stdin.isTTY;
  if (isInteractive) printStatus(`${card.name}: ${card.description}\nCtrl-C stops a task, and Ctrl-D leaves.`);

  let running: AbortController | undefined;
  process.on("SIGINT", () => (running && !running.signal.aborted ? running.abort() : process.exit(INTERRUPTED)));

  let task: RemoteTask | undefined;
  let failed = false;
  for await (const text of readMessages()) {
    running = new AbortController();
    try {
      task = await turn({ client, card, text, previousTask: task, stop: running.signal }, options);
      failed ||= task.state !== "completed" && !isWaiting(task.state);
    } catch (error) {
      if (!isInteractive) throw error;
      printStatus(errorText(error), "red");
    }
    if (running.signal.aborted && !isInteractive) return INTERRUPTED;
    running = undefined;
  }
  return failed && !isInteractive ? 1 : 0;
}

interface Turn {
  client: Client;
  card: AgentCard;
  text: string;
  previousTask: RemoteTask | undefined;
  stop: AbortSignal;
}

async function turn(
  { client, card, text, previousTask, stop }: Turn,
  { context, json }: ChatOptions,
): Promise<RemoteTask> {
  const waitingTask = previousTask && isWaiting(previousTask.state) ? previousTask : undefined;
  const message = {
    messageId: crypto.randomUUID(),
    parts: [{ text }],
    contextId: previousTask?.contextId ?? context,
    taskId: waitingTask?.id,
  };
  const printer = json ? undefined : new Printer(waitingTask);
  const following = new AbortController();
  let task: RemoteTask | undefined;
  // A task can only be canceled by its id, so after an early Ctrl-C the stream stays open until the id arrives.
  stop.addEventListener("abort", () => task && following.abort());
  try {
    for await (task of sendAndFollow(
      { client, card, signal: following.signal, answered: waitingTask?.stamp },
      message,
    )) {
      printer?.update(task);
      if (stop.aborted) break;
    }
  } catch (error) {
    printer?.endLine();
    if (!following.signal.aborted) throw error;
  }
  if (!task) throw new Error("The agent sent no reply.");
  if (stop.aborted && isActive(task.state)) task = await cancelTask(client, task.id);
  printer?.finish(task);
  if (json) {
    const { contextId, id: taskId, state, said, artifacts } = task;
    const answer = state === "completed" ? textOf(artifacts.flatMap(({ parts }) => parts)) : "";
    print(
      JSON.stringify({
        contextId,
        taskId,
        state,
        text: answer || textOf(said),
        parts: said,
        artifacts,
        ui: task.metadata?.ui,
      }),
    );
  }
  return task;
}
