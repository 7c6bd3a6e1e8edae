import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { createTestHarness } from "wrangler";

// Builds the Worker as a deploy would, and runs it in workerd under Miniflare.
const server = createTestHarness({ workers: [{ configPath: "wrangler.toml", vars: { ALLOW_ANONYMOUS: "true" } }] });
before(() => server.listen());
after(() => server.close());

async function send(text, contextId) {
  const message = { messageId: crypto.randomUUID(), role: "user", parts: [{ kind: "text", text }], contextId };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "message/send", params: { message } });
  const { result } = await (await server.fetch("/", { method: "POST", body })).json();
  return { contextId: result.contextId, state: result.status.state, text: result.status.message.parts[0].text };
}

test("asks for a name, and remembers it", async () => {
  const { contextId, state } = await send("Hello");
  assert.equal(state, "input-required");
  assert.equal((await send("Ada", contextId)).text, "Nice to meet you, Ada.");
  assert.equal((await send("Bye", contextId)).text, "Ada, you said: Bye");
});
