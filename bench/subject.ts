import { Runtime } from "../test/support/runtime.ts";
import { MARK } from "./outside.ts";

/** A Worker in a workerd of its own, with an authenticated A2A 1.0 caller. */
export class Subject {
  constructor(name, outside) {
    this.runtime = new Runtime({
      script: `bench-${name}`,
      vars: {
        API_KEYS: "bench:secret",
        OPENAI_API_KEY: "test-key",
        OPENAI_BASE_URL: outside.url,
        RATES_URL: outside.url,
      },
      // Straight to loopback: the tests' relay would add to every call, and flatter the ratios.
      outboundService: undefined,
      inspectorPort: 0,
    });
  }

  post(method, contextId) {
    const message = {
      messageId: crypto.randomUUID(),
      role: "ROLE_USER",
      contextId,
      parts: [{ text: "100 EUR in USD" }],
    };
    return fetch(this.runtime.url, {
      method: "POST",
      headers: { "content-type": "application/json", "x-api-key": "secret", "accept-encoding": "identity" },
      body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params: { message } }),
    });
  }

  /** Takes a turn, and returns its milliseconds. A wrong answer throws. */
  async turn(contextId) {
    const start = performance.now();
    const reply = await (await this.post("SendMessage", contextId)).text();
    const elapsed = performance.now() - start;
    if (!/completed/i.test(reply) || !reply.includes("125")) throw new Error(`A turn went wrong: ${reply}`);
    return elapsed;
  }

  /** Streams a turn, and returns when the first character of its answer came. */
  async markArrival() {
    let arrival;
    for await (const chunk of (await this.post("SendStreamingMessage")).body) {
      if (Buffer.from(chunk).includes(MARK)) arrival ??= performance.now();
    }
    if (!arrival) throw new Error("The answer was not streamed.");
    return arrival;
  }

  async stored(contextId) {
    return (await fetch(`${this.runtime.url}/inspect/stats?contextId=${contextId}&caller=key:bench`)).json();
  }

  /** Opens V8's inspector on the Worker, as a function that sends it a command. */
  async inspector() {
    const { host } = await this.runtime.miniflare.getInspectorURL();
    const socket = new WebSocket(`ws://${host}/core:user:agent`);
    await new Promise((resolve, reject) => Object.assign(socket, { onopen: resolve, onerror: reject }));
    const waiting = new Map();
    socket.onmessage = ({ data }) => {
      const { id, result } = JSON.parse(data);
      waiting.get(id)?.(result);
    };
    return (method, params) =>
      new Promise((resolve) => {
        const id = waiting.size + 1;
        waiting.set(id, resolve);
        socket.send(JSON.stringify({ id, method, params }));
      });
  }
}
