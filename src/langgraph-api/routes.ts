import { z } from "zod";
import { type Client, clientOf } from "../caller/client.ts";
import type { PluginHooks, RouteContext } from "../plugin/hooks.ts";
import { parseArguments } from "../protocol/dialect.ts";
import { count, id, optional } from "../protocol/dialects/fields.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { assistantOf, drawGraph, GRAPH_ID, requireAssistant } from "./assistant.ts";
import { refusal, refusalResponse } from "./refusals.ts";
import { checkpointRef } from "./run-request.ts";
import { cancelRun, createRun, getRun, getRuns, joinRun } from "./runs.ts";
import { createThread, deleteThread, getHistory, getState, getThread, patchThread, searchThreads } from "./threads.ts";

export const BASE_PATH = "/langgraph";

/** An authenticated request. `thread` and `run` are the ids in its path. */
interface Call extends RouteContext {
  client: Client;
  thread: string;
  run: string;
  body: unknown;
  query: Record<string, string>;
}

const assistantSearch = z.object({ graph_id: optional(z.string()), offset: optional(count(0)) });

const stateRequest = z.object({ checkpoint: optional(checkpointRef), subgraphs: optional(z.boolean()) });

const writesState = (): never => {
  throw refusal("A caller cannot write a thread's state. Send a message, or answer a question with command.resume.");
};

const notServed = ({ request: { method, url } }: Call): never => {
  const served = "It serves one assistant, threads and runs, and no store, crons or event protocol.";
  throw new ProtocolError(
    "METHOD_NOT_FOUND",
    `This agent does not serve ${method} ${new URL(url).pathname}. ${served}`,
  );
};

const [T, R] = ["/threads/:thread", "/threads/:thread/runs/:run"];

const HANDLERS: Record<string, (call: Call) => object | Promise<object>> = {
  "GET /info": () => ({ flags: { assistants: true, crons: false } }),
  "POST /assistants/search": ({ body, card }) => {
    const { graph_id = GRAPH_ID, offset } = parseArguments(assistantSearch, body);
    return graph_id === GRAPH_ID && !offset ? [assistantOf(card)] : [];
  },
  "GET /assistants/:assistant": ({ card }) => assistantOf(card),
  "GET /assistants/:assistant/graph": ({ client, query }) =>
    drawGraph.callIn(client.conversation(GRAPH_ID), Number(query.xray) || /^true$/i.test(query.xray ?? "")),

  "POST /threads": ({ client, body }) => createThread(client, body),
  "POST /threads/search": ({ client, body }) => searchThreads(client, body),
  [`GET ${T}`]: ({ client, thread }) => getThread(client, thread),
  [`PATCH ${T}`]: ({ client, thread, body }) => patchThread(client, thread, body),
  [`DELETE ${T}`]: ({ client, thread }) => deleteThread(client, thread),
  [`GET ${T}/state/:checkpoint?`]: ({ client, thread, params, query }) =>
    getState(client, thread, { checkpoint_id: params.checkpoint, subgraphs: /^true$/i.test(query.subgraphs ?? "") }),
  [`POST ${T}/state/checkpoint`]: ({ client, thread, body }) => {
    const { checkpoint, subgraphs } = parseArguments(stateRequest, body);
    return getState(client, thread, { ...checkpoint, subgraphs });
  },
  [`POST ${T}/state`]: writesState,
  [`PATCH ${T}/state`]: writesState,
  [`POST ${T}/history`]: ({ client, thread, body }) => getHistory(client, thread, body),

  "POST /runs/stream": ({ client, body }) => createRun(client, undefined, body, "stream"),
  "POST /runs/wait": ({ client, body }) => createRun(client, undefined, body, "wait"),
  [`POST ${T}/runs`]: ({ client, thread, body }) => createRun(client, thread, body),
  [`POST ${T}/runs/stream`]: ({ client, thread, body }) => createRun(client, thread, body, "stream"),
  [`POST ${T}/runs/wait`]: ({ client, thread, body }) => createRun(client, thread, body, "wait"),
  [`GET ${T}/runs`]: ({ client, thread, query }) => getRuns(client, thread, query),
  [`GET ${R}`]: ({ client, thread, run }) => getRun(client, thread, run),
  [`GET ${R}/join`]: ({ client, thread, run, request }) => joinRun(client, thread, run, request, "wait"),
  [`GET ${R}/stream`]: ({ client, thread, run, request }) => joinRun(client, thread, run, request, "stream"),
  [`POST ${R}/cancel`]: ({ client, thread, run, query }) => cancelRun(client, thread, run, query.action),

  ...Object.fromEntries(["GET", "POST", "PUT", "PATCH", "DELETE"].map((method) => [`${method} /*`, notServed])),
};

const pathIds = z.object({ thread: id.default(""), run: id.default("") });

const serve =
  (handle: (call: Call) => object | Promise<object>) =>
  async (route: RouteContext): Promise<object> => {
    try {
      const { request, params } = route;
      const client = clientOf(await route.authenticate());
      if (params.assistant) requireAssistant(params.assistant);
      const [body, query] = [
        request.method === "GET" ? undefined : await route.readJson(),
        Object.fromEntries(new URL(request.url).searchParams),
      ];
      return await handle({ ...route, ...parseArguments(pathIds, params), client, body, query });
    } catch (error) {
      return refusalResponse(error, route.requestId);
    }
  };

export const routes: PluginHooks["routes"] = Object.fromEntries(
  Object.entries(HANDLERS).map(([key, handle]) => [key.replace(" ", ` ${BASE_PATH}`), serve(handle)]),
);
