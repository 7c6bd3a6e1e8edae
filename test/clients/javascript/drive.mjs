// Holds a conversation through one client, and prints what its user would see after each message, as JSON.
// Usage: drive.mjs <client> <stream|block> <url> <message>...

const clients = {
  async *ag_ui(url, _stream, texts) {
    const [{ A2AClient }, { A2AAgent }] = [await import("@a2a-js/sdk/client"), await import("@ag-ui/a2a")];
    const agent = new A2AAgent({ a2aClient: new A2AClient(url) });
    for (const content of texts) {
      agent.addMessage({ id: crypto.randomUUID(), role: "user", content });
      yield (await agent.runAgent()).newMessages.map((message) => message.content).join("");
    }
  },

  async *mastra(url, _stream, texts) {
    const agent = new (await import("@mastra/core/a2a")).A2AAgent({ url });
    const runId = crypto.randomUUID();
    for (const [index, text] of texts.entries()) {
      const reply = await (index === 0 ? agent.stream(text, { runId }) : agent.resumeStream(text, { runId }));
      // A question suspends its run.
      yield (await reply.text) || (await reply.suspendPayload).task.status.message.parts[0].text;
    }
  },

  async *sdk(url, stream, texts) {
    const [{ SendMessageRequest }, sdk] = [await import("a2a-sdk-1"), await import("a2a-sdk-1/client")];
    const options = process.env.BINDING ? { transports: [new sdk.RestTransportFactory()] } : undefined;
    const client = await new sdk.ClientFactory(options).createFromUrl(url);
    let contextId;
    for (const text of texts) {
      const message = { messageId: crypto.randomUUID(), role: "ROLE_USER", contextId, parts: [{ text }] };
      const request = SendMessageRequest.fromJSON({ message });
      const events = stream
        ? (await Array.fromAsync(client.sendMessageStream(request))).map(({ payload }) => payload.value)
        : [await client.sendMessage(request)];
      contextId = events[0].contextId;
      const parts = events.flatMap((event) => event.artifacts ?? event.artifact ?? []).flatMap(({ parts }) => parts);
      yield (parts.length > 0 ? parts : events.at(-1).status.message.parts)
        .map(({ content }) => content.value)
        .join("");
    }
  },
};

const [client, mode, url, ...texts] = process.argv.slice(2);
console.log(JSON.stringify(await Array.fromAsync(clients[client](url, mode === "stream", texts))));
