import { setTimeout as sleep } from "node:timers/promises";
import { type AgentCard, CancelTaskRequest, GetTaskRequest, SendMessageRequest } from "@a2a-js/sdk";
import type { Client } from "@a2a-js/sdk/client";
import { isActive, type Metadata } from "../protocol/model.ts";
import { applyStreamEvent, type RemoteTask, toRemoteTask } from "./remote-task.ts";

export interface MessageContent {
  parts: ({ text: string } | { data: unknown })[];
  metadata?: Metadata;
}

export type OutgoingMessage = MessageContent & { messageId: string; contextId?: string; taskId?: string };

export interface Connection {
  client: Client;
  card: AgentCard;
  signal: AbortSignal;
  /** The stamp of the question that is being answered. Some agents show it once more before they get to work. */
  answered?: string;
}

const MAX_POLL_MS = 5000;
const MAX_POLL_FAILURES = 5;

const isTurnOver = (task: RemoteTask, { answered }: Connection): boolean =>
  !isActive(task.state) && task.stamp !== answered;

/** Sends a message, and yields its task at each change until the turn is over. It streams or polls, as the card allows. */
export async function* sendAndFollow(connection: Connection, message: OutgoingMessage): AsyncGenerator<RemoteTask> {
  const { client, card, signal } = connection;
  const request = SendMessageRequest.fromJSON({
    message: { ...message, role: "ROLE_USER" },
    // An agent that cannot stream is asked to return at once, so that the task's id is known in time to cancel it.
    configuration: { acceptedOutputModes: card.defaultOutputModes, returnImmediately: !card.capabilities?.streaming },
  });
  let task: RemoteTask | undefined;
  try {
    if (card.capabilities?.streaming) {
      for await (const event of client.sendMessageStream(request, { signal })) {
        task = applyStreamEvent(task, event);
        if (task) yield task;
        if (task && isTurnOver(task, connection)) return;
      }
    } else {
      task = toRemoteTask(await client.sendMessage(request, { signal }));
      yield task;
    }
  } catch (error) {
    // A task outlives its stream, so once its id is known it can still be followed.
    if (!task || signal.aborted) throw error;
  }
  if (!task) throw new Error("It sent no reply.");
  yield* pollTask(connection, task);
}

export async function getTask({ client, signal }: Connection, id: string): Promise<RemoteTask> {
  return toRemoteTask(await client.getTask(GetTaskRequest.fromJSON({ id }), { signal }));
}

export async function* pollTask(connection: Connection, known: RemoteTask): AsyncGenerator<RemoteTask> {
  let task = known;
  for (let wait = 100, failures = 0; !isTurnOver(task, connection); wait = Math.min(wait * 2, MAX_POLL_MS)) {
    await sleep(wait, undefined, { signal: connection.signal });
    try {
      [task, failures] = [await getTask(connection, task.id), 0];
    } catch (error) {
      if (++failures === MAX_POLL_FAILURES) throw error;
    }
    yield task;
  }
}

export async function cancelTask(client: Client, id: string): Promise<RemoteTask> {
  return toRemoteTask(
    await client.cancelTask(CancelTaskRequest.fromJSON({ id }), { signal: AbortSignal.timeout(10_000) }),
  );
}
