import { DurableObject } from "cloudflare:workers";
import { AgentCard, Task, TaskStatusUpdateEvent } from "@a2a-js/sdk";
import {
  AgentEvent,
  DefaultRequestHandler,
  InMemoryTaskStore,
  JsonRpcTransportHandler,
  ServerCallContext,
} from "@a2a-js/sdk/server";
import { MemorySaver } from "@langchain/langgraph";
import { createReactAgent } from "@langchain/langgraph/prebuilt";
import { model, outcomeSchema, tools } from "./graph.ts";

/** The stock assembly, as the samples teach it. It keeps everything in memory. */

function assemble(env) {
  const graph = createReactAgent({
    llm: model(env),
    tools,
    checkpointer: new MemorySaver(),
    responseFormat: outcomeSchema,
  });
  const executor = {
    async execute({ taskId, contextId, userMessage }, bus) {
      bus.publish(AgentEvent.task(Task.fromJSON({ id: taskId, contextId, status: { state: "TASK_STATE_WORKING" } })));
      const { structuredResponse } = await graph.invoke(
        { messages: [{ role: "user", content: userMessage.parts[0].content.value }] },
        { configurable: { thread_id: contextId } },
      );
      const status = {
        state: `TASK_STATE_${structuredResponse.status.toUpperCase()}`,
        message: { messageId: crypto.randomUUID(), role: "ROLE_AGENT", parts: [{ text: structuredResponse.message }] },
      };
      bus.publish(AgentEvent.statusUpdate(TaskStatusUpdateEvent.fromJSON({ taskId, contextId, status })));
      bus.finished();
    },
    cancelTask: async () => {},
  };
  const card = AgentCard.fromJSON({
    name: "Stock",
    capabilities: {},
    supportedInterfaces: [{ url: "http://stock.test", protocolBinding: "JSONRPC", protocolVersion: "1.0" }],
  });
  return new JsonRpcTransportHandler(new DefaultRequestHandler(card, new InMemoryTaskStore(), executor));
}

let transport;

export default {
  async fetch(request, env) {
    transport ??= assemble(env);
    const context = new ServerCallContext({ requestedVersion: "1.0" });
    return Response.json(await transport.handle(await request.json(), context));
  },
};

// Never used. The runtime that the benchmark shares with the tests binds them.
export class Conversation extends DurableObject {}
export class Account extends DurableObject {}
