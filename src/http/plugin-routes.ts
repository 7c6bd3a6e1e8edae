import { waitUntil } from "cloudflare:workers";
import type { AgentConfig } from "../config/resolve-options.ts";
import type { RouteContext, TaskClient } from "../plugin/hooks.ts";
import { v1 } from "../protocol/dialects/v1.ts";
import { followTask, openStream } from "./operations/follow-task.ts";
import { conversationOfTask } from "./operations/locate-task.ts";
import { toSubmission } from "./operations/submission.ts";
import { readJson } from "./request/body.ts";
import { type CallContext, type HttpContext, serverContext } from "./request/context.ts";
import { guardRequest } from "./request/guards.ts";

/** What a plugin's route is given. */
export function routeContext(c: HttpContext, agent: AgentConfig): RouteContext {
  return {
    ...serverContext(c, agent),
    request: c.req.raw,
    requestId: c.get("requestId"),
    async authenticate() {
      const call = await guardRequest(c, agent);
      return { ...call, tasks: taskClient(call) };
    },
    readJson: () => readJson(c.req.raw, agent.maxBodyBytes),
    waitUntil,
  };
}

function taskClient(call: CallContext): TaskClient {
  const get: TaskClient["get"] = async (id) => conversationOfTask(call, id).get(id);
  return {
    async send(message, { seconds, onEvent }) {
      const replyBy = Date.now() + Math.min(seconds, call.agent.replyWithinSeconds ?? Infinity) * 1000;
      const admitted = await toSubmission(call, v1, { message, acceptedOutputModes: ["application/json"] }, "mcp");
      const [stream, over] = [await openStream(admitted), new AbortController()];
      const watch = async (): Promise<void> => {
        for await (const event of followTask(stream, over.signal)) onEvent(event);
      };
      // The outcome comes from the send, so a stream that is lost costs only progress.
      watch().catch(() => {});
      return admitted.conversation.send(admitted.submission, { blocking: true, replyBy }).finally(() => over.abort());
    },
    get,
    cancel: async (id) =>
      conversationOfTask(call, id)
        .cancel(id, call.requestId)
        .catch((error) => (error.reason === "TASK_NOT_CANCELABLE" ? get(id) : Promise.reject(error))),
  };
}
