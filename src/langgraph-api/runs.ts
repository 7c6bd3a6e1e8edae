import { waitUntil } from "cloudflare:workers";
import { z } from "zod";
import type { Client } from "../caller/client.ts";
import { parseArguments } from "../protocol/dialect.ts";
import { count, optional } from "../protocol/dialects/fields.ts";
import { ProtocolError, toProtocolError } from "../protocol/errors.ts";
import { backOff } from "../util/back-off.ts";
import { jsonLine, parseJson } from "../util/json.ts";
import { describeError, log } from "../util/log.ts";
import { EVENT_STREAM_HEADERS, keptAliveBody, readLines } from "../util/streams.ts";
import { refusal } from "./refusals.ts";
import { type Following, followRun, IDLE, RESULT } from "./run-events.ts";
import { listRuns, readRun } from "./run-record.ts";
import { runRequest, streamModes } from "./run-request.ts";
import { startRun } from "./start-run.ts";
import { THROWAWAY } from "./thread-list.ts";
import { ifCreated } from "./threads.ts";

/** The operations on runs. */

/** A client stops a run by leaving, which is noticed only at the next write. */
const KEEP_ALIVE_MS = 1000;

const MAX_FAILURES = 7;

/** Whether a client gets a run's events, or only its result. */
export type Delivery = "stream" | "wait";

interface Attachment extends Following {
  threadId: string;
  cancelsOnDisconnect: boolean;
}

const runPath = (threadId: string, runId: string): string => `/threads/${encodeURIComponent(threadId)}/runs/${runId}`;

/** A run's events, carried across waits and across resets of its conversation. */
async function* eventsOf(
  client: Client,
  attachment: Attachment,
  first: ReadableStream<Uint8Array>,
  left: AbortSignal,
): AsyncGenerator<string[]> {
  const { threadId, runId, modes } = attachment;
  let [stream, { lastEventId }] = [first, attachment];
  for (let failures = 0; failures < MAX_FAILURES; failures++) {
    for await (const line of readLines(stream, left)) {
      const [id, name = "", data = ""] = line.split("\t");
      [failures, lastEventId] = [0, id];
      if (name === IDLE) await client.whileIdle(JSON.parse(data), left);
      else yield [id ?? "", name, data];
      if (name === "end") return;
    }
    if (left.aborted) return;
    await backOff(failures);
    stream = await followRun.callIn(client.conversation(threadId), { runId, modes, lastEventId });
  }
  throw new ProtocolError("UNAVAILABLE", "The stream was lost. The run goes on: join it again.");
}

function respond(client: Client, attachment: Attachment, first: ReadableStream<Uint8Array>): Response {
  const { threadId, runId, modes, cancelsOnDisconnect } = attachment;
  const isWait = modes?.includes(RESULT);
  async function* texts(left: AbortSignal): AsyncGenerator<string> {
    let isOver = false;
    // The runtime ends a request whose client has left, unless it is told beforehand that work remains.
    const { promise: tidied, resolve } = Promise.withResolvers<unknown>();
    waitUntil(tidied.catch((error) => log("warn", "run not tidied", { runId, cause: describeError(error) })));
    try {
      for await (const [id, name, data] of eventsOf(client, attachment, first, left)) {
        isOver ||= name === "end";
        if (!isWait) yield `event: ${name}\ndata: ${data}\nid: ${id}\n\n`;
        else if (name === RESULT) yield data ?? "";
      }
    } catch (cause) {
      const error = { error: "Error", message: toProtocolError(cause, client.scope.requestId).message };
      yield isWait ? jsonLine({ __error__: error }) : `event: error\ndata: ${jsonLine(error)}\n\n`;
    }
    if (isOver) resolve(threadId.startsWith(THROWAWAY) && client.deleteConversation(threadId));
    else resolve(cancelsOnDisconnect && left.aborted && cancelRun(client, threadId, runId));
  }
  const path = runPath(threadId, runId);
  const headers = isWait
    ? { ...EVENT_STREAM_HEADERS, "Content-Type": "application/json", "Content-Location": path }
    : { ...EVENT_STREAM_HEADERS, "Content-Location": path, Location: `${path}/stream` };
  return new Response(keptAliveBody(texts, { filler: isWait ? "\n" : ": keep-alive\n\n", everyMs: KEEP_ALIVE_MS }), {
    headers,
  });
}

/** Without a thread's id, the run gets a throwaway thread. Without a delivery, it runs in the background. */
export async function createRun(
  client: Client,
  id: string | undefined,
  body: unknown,
  delivery?: Delivery,
): Promise<Response> {
  const request = {
    ...parseArguments(runRequest, body),
    ...(id === undefined && { if_not_exists: "create" as const }),
  };
  const threadId = id ?? THROWAWAY + crypto.randomUUID();
  const modes = delivery === "wait" ? [] : request.stream_mode?.length ? request.stream_mode : ["values"];
  if (!delivery) {
    const { runId, result } = await startRun(client, { threadId, request, modes }, readRun, (runId) => runId);
    return Response.json(result.run, { headers: { "Content-Location": runPath(threadId, runId) } });
  }
  const following = (runId: string): Following => ({ runId, modes: delivery === "wait" ? [RESULT] : modes });
  const { runId, result } = await startRun(client, { threadId, request, modes }, followRun, following);
  return respond(
    client,
    { ...following(runId), threadId, cancelsOnDisconnect: request.on_disconnect === "cancel" },
    result,
  );
}

export async function joinRun(
  client: Client,
  threadId: string,
  runId: string,
  { url, headers }: Request,
  delivery: Delivery,
): Promise<Response> {
  const query = new URL(url).searchParams;
  // The JavaScript SDK sends a list as JSON, and the Python one repeats the parameter.
  const given = query.getAll("stream_mode").flatMap((mode) => parseJson(mode) ?? (mode || []));
  const asked = parseArguments(z.object({ stream_mode: streamModes }), { stream_mode: given }).stream_mode;
  const modes = delivery === "wait" ? [RESULT] : asked.length > 0 ? asked : undefined;
  const following = { runId, modes, lastEventId: headers.get("Last-Event-ID") ?? undefined };
  const cancelsOnDisconnect = /^(1|true)$/i.test(query.get("cancel_on_disconnect") ?? "");
  return respond(
    client,
    { ...following, threadId, cancelsOnDisconnect },
    await followRun.callIn(client.conversation(threadId), following),
  );
}

export const getRun = async (client: Client, threadId: string, runId: string): Promise<object> =>
  (await readRun.callIn(client.conversation(threadId), runId)).run;

const runQuery = z.object({
  limit: optional(count(1, 1000)),
  offset: optional(count(0)),
  status: optional(z.string()),
});

export async function getRuns(client: Client, threadId: string, query: unknown): Promise<object> {
  const { limit = 10, offset = 0, status } = parseArguments(runQuery, query);
  return (
    (await listRuns.callIn(client.conversation(threadId), { limit, offset, status })) ?? ifCreated(client, threadId, [])
  );
}

export async function cancelRun(client: Client, threadId: string, runId: string, action?: string): Promise<Response> {
  if (action === "rollback")
    throw refusal(
      'A cancel keeps what its run has stored. To go back, start the next run with multitask_strategy "rollback", or from a checkpoint.',
    );
  const conversation = client.conversation(threadId);
  const { key } = await readRun.callIn(conversation, runId);
  if (key) await conversation.cancelTurn(key);
  return new Response(null, { status: 204 });
}
