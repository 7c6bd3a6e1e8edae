import { AgentCard, Task, TaskArtifactUpdateEvent, TaskStatusUpdateEvent } from "@a2a-js/sdk";
import { LegacyJsonRpcTransportHandler } from "@a2a-js/sdk/compat/v0_3/server";
import {
  AgentEvent,
  DefaultRequestHandler,
  InMemoryTaskStore,
  JsonRpcTransportHandler,
  ServerCallContext,
} from "@a2a-js/sdk/server";

/** An agent on the official SDK's own server, which has no queue and does not recognise repeats. It books a table in three turns. */
export function stockAgent({ version = "1.0", streaming = true } = {}) {
  const about = {
    name: "Table Booker",
    description: "Books tables.",
    version: "1",
    capabilities: { streaming },
    skills: [],
    defaultInputModes: ["text/plain"],
    defaultOutputModes: ["text/plain"],
  };
  const cardAt = (url) =>
    version === "1.0"
      ? { ...about, supportedInterfaces: [{ url, protocolBinding: "JSONRPC", protocolVersion: version }] }
      : { ...about, url, protocolVersion: "0.3.0" };

  const executor = {
    async execute({ taskId, contextId, task, userMessage }, bus) {
      handle.heard.push({ text: userMessage.parts[0].content.value, contextId });
      const status = (state, text) => {
        const message = text && { messageId: crypto.randomUUID(), role: "ROLE_AGENT", parts: [{ text }] };
        bus.publish(
          AgentEvent.statusUpdate(
            TaskStatusUpdateEvent.fromJSON({ taskId, contextId, status: { state: `TASK_STATE_${state}`, message } }),
          ),
        );
      };
      bus.publish(
        AgentEvent.task(
          task ?? {
            ...Task.fromJSON({ id: taskId, contextId, status: { state: "TASK_STATE_SUBMITTED" } }),
            history: [userMessage],
          },
        ),
      );
      await new Promise((resolve) => setTimeout(resolve, 20));
      status("WORKING", "Checking");
      const said = handle.heard.filter((heard) => heard.contextId === contextId).map(({ text }) => text);
      const question = ["Which day?", "How many?"][said.length - 1];
      if (question) {
        status("INPUT_REQUIRED", question);
      } else {
        const artifact = { artifactId: "booking", parts: [{ text: `Booked: ${said.join(", ")}` }] };
        bus.publish(AgentEvent.artifactUpdate(TaskArtifactUpdateEvent.fromJSON({ taskId, contextId, artifact })));
        status("COMPLETED");
      }
      bus.finished();
    },
    cancelTask: async () => {},
  };
  const card = AgentCard.fromJSON({
    ...about,
    supportedInterfaces: [{ url: "http://stock.test", protocolBinding: "JSONRPC", protocolVersion: version }],
  });
  const Transport = version === "1.0" ? JsonRpcTransportHandler : LegacyJsonRpcTransportHandler;
  const transport = new Transport(new DefaultRequestHandler(card, new InMemoryTaskStore(), executor));

  async function handle(request) {
    const { origin, pathname } = new URL(request.url);
    const cardPath = version === "1.0" ? "/.well-known/agent-card.json" : "/.well-known/agent.json";
    if (request.method === "GET")
      return pathname === cardPath ? Response.json(cardAt(origin)) : new Response(null, { status: 404 });
    const reply = await transport.handle(await request.json(), new ServerCallContext({ requestedVersion: version }));
    if (!(Symbol.asyncIterator in reply)) return Response.json(reply);
    async function* events() {
      for await (const event of reply) yield Buffer.from(`data: ${JSON.stringify(event)}\n\n`);
    }
    return new Response(ReadableStream.from(events()), {
      headers: { "content-type": "text/event-stream", "content-encoding": "identity" },
    });
  }
  handle.heard = [];
  return handle;
}
