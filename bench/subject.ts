import { setTimeout as sleep } from "node:timers/promises";
import { Runtime } from "../test/support/runtime.ts";
import { MARK } from "./outside.ts";

/** A Worker in a workerd of its own, with an authenticated A2A 1.0 caller. */
export class Subject {
  constructor(name, outside) {
    this.script = `bench-${name.replace(/\+.*/, "")}`;
    this.runtime = new Runtime({
      script: this.script,
      vars: {
        ADMINS: name.endsWith("+console") ? "key:bench" : undefined,
        LANGGRAPH_API: name.endsWith("+api") || undefined,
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

  fetch(path, body, headers) {
    return fetch(this.runtime.url + path, {
      method: "POST",
      headers: { "content-type": "application/json", "x-api-key": "secret", "accept-encoding": "identity", ...headers },
      body,
    });
  }

  call(method, params) {
    return this.fetch("/", JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }));
  }

  post(method, contextId, parts = [{ text: "100 EUR in USD" }]) {
    return this.call(method, { message: { messageId: crypto.randomUUID(), role: "ROLE_USER", contextId, parts } });
  }

  async list(params) {
    return (await (await this.call("ListTasks", params)).json()).result;
  }

  /** Calls an account. */
  async account(name, method, ...args) {
    const body = JSON.stringify({ binding: "ACCOUNTS", name: JSON.stringify(name), method, args });
    await (await fetch(`${this.runtime.url}/object`, { method: "POST", body })).text();
  }

  /** Takes a turn, and returns its milliseconds. A wrong answer throws. */
  async turn(contextId, parts) {
    const start = performance.now();
    const response = await this.post("SendMessage", contextId, parts);
    const [reply, retryAfter] = [await response.text(), Number(response.headers.get("retry-after"))];
    if (retryAfter) throw Object.assign(new Error(`A turn was refused: ${reply.slice(0, 500)}`), { retryAfter });
    const elapsed = performance.now() - start;
    if (!/completed/i.test(reply) || !reply.includes("125"))
      throw new Error(`A turn went wrong: ${reply.slice(0, 500)}`);
    return elapsed;
  }

  /** Takes a turn as a caller that heeds `Retry-After`, unless `onRefusal` gives false. */
  async patientTurn(contextId, parts, onRefusal) {
    while (true) {
      try {
        return await this.turn(contextId, parts);
      } catch (error) {
        if (!error.retryAfter) throw error;
        if (onRefusal() === false) return undefined;
        await sleep(error.retryAfter * 1000);
      }
    }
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

  /** Gives `work` a function that calls V8's inspector in the Worker's isolate. */
  async inspect(work) {
    const { host } = await this.runtime.miniflare.getInspectorURL();
    const socket = new WebSocket(`ws://${host}/core:user:agent`);
    await new Promise((resolve, reject) => Object.assign(socket, { onopen: resolve, onerror: reject }));
    const ask = (method, params) =>
      new Promise((resolve) => {
        socket.onmessage = ({ data }) => JSON.parse(data).id === 1 && resolve(JSON.parse(data).result);
        socket.send(JSON.stringify({ id: 1, method, params }));
      });
    // The inspector does its work only when the isolate next runs.
    const nudge = setInterval(
      () =>
        fetch(`${this.runtime.url}/health`)
          .then((reply) => reply.text())
          .catch(() => {}),
      250,
    );
    return work(ask).finally(() => {
      clearInterval(nudge);
      socket.close();
    });
  }

  /** The isolate's heap and buffers after a collection. */
  liveBytes() {
    return this.inspect(async (ask) => {
      // The inspector now and then never confirms a collection, which is then asked for again.
      while (!(await Promise.race([ask("HeapProfiler.collectGarbage"), sleep(15_000, undefined, { ref: false })])));
      const { usedSize, backingStorageSize = 0 } = await ask("Runtime.getHeapUsage");
      return usedSize + backingStorageSize;
    });
  }
}
