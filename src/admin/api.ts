import { z } from "zod";
import { ownersClient } from "../caller/client.ts";
import type { PluginHooks, RouteContext } from "../plugin/hooks.ts";
import type { Procedure } from "../plugin/procedures.ts";
import { parseArguments } from "../protocol/dialect.ts";
import { count, optional } from "../protocol/dialects/fields.ts";
import { toProtocolError } from "../protocol/errors.ts";
import type { CallerClient } from "../protocol/owner-api.ts";
import { log } from "../util/log.ts";
import { requireAdmin } from "./access.ts";
import { readState, readTask } from "./task-detail.ts";
import { listTasks, listUsage } from "./task-list.ts";

/** The routes that the console's page reads. */

interface AdminCall extends RouteContext {
  query: Record<string, string>;
  /** The path's task id. */
  id: string;
  /** The owner's client for the path's caller. */
  client(): CallerClient;
}

type Handler = (route: RouteContext) => Promise<object>;

/** Lets only admins in. A route that names its `action` is logged with who called it, and how it went. */
function forAdmins(action: string | undefined, handle: (call: AdminCall) => Promise<object>): Handler {
  return async (route) => {
    const admin = await requireAdmin(route);
    const [{ requestId, env }, { callerId = "", id = "", name }] = [route, route.params];
    const query = Object.fromEntries(new URL(route.request.url).searchParams);
    const client = (): CallerClient => ownersClient(route, callerId).scope.agent.forCaller(env, callerId);
    let refusal: string | undefined;
    try {
      return await handle({ ...route, query, id, client });
    } catch (error) {
      const refused = toProtocolError(error, requestId);
      refusal = refused.reason;
      throw refused;
    } finally {
      const about = { requestId, action, by: admin.id, caller: callerId, taskId: id || undefined, signal: name };
      if (action) log("info", "admin", { ...about, refusal });
    }
  };
}

function readPage<Page>(reader: Procedure<{ id: string; from: number }, Page>, call: AdminCall): Promise<Page> {
  const { pageToken: from = 0 } = parseArguments(z.object({ pageToken: optional(count(0)) }), call.query);
  return reader.callIn(ownersClient(call, call.params.callerId ?? "").conversationOfTask(call.id), {
    id: call.id,
    from,
  });
}

const CALLER = "/admin/api/callers/:callerId";
const TASK = `${CALLER}/tasks/:id`;

export const apiRoutes: PluginHooks["routes"] = {
  "GET /admin/api/tasks": forAdmins(undefined, ({ env, query }) => listTasks(env, query)),
  "GET /admin/api/usage": forAdmins(undefined, ({ env, query }) => listUsage(env, query)),
  [`GET ${TASK}`]: forAdmins("read", (call) => readPage(readTask, call)),
  [`GET ${TASK}/state`]: forAdmins("read state", (call) => readPage(readState, call)),
  [`POST ${TASK}/retry`]: forAdmins("retry", ({ client, id, query }) =>
    client().retryTask(id, { blocking: query.blocking !== "false" }),
  ),
  [`POST ${TASK}/cancel`]: forAdmins("cancel", ({ client, id }) => client().cancelTask(id)),
  [`POST ${TASK}/signals/:name`]: forAdmins("signal", async ({ client, id, params, request, readJson }) => {
    const idempotencyKey = request.headers.get("Idempotency-Key") || undefined;
    return client().signal(id, params.name ?? "", await readJson(), { idempotencyKey });
  }),
  [`GET ${CALLER}/export`]: forAdmins("export", async ({ client }) => {
    const headers = {
      "Content-Type": "application/x-ndjson",
      "Content-Disposition": 'attachment; filename="export.jsonl"',
    };
    return new Response(client().export(), { headers });
  }),
  [`DELETE ${CALLER}`]: forAdmins("erase", async ({ client }) => {
    await client().erase();
    return new Response(null, { status: 204 });
  }),
};
