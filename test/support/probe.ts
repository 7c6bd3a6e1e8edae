import { vi } from "vitest";

/** Waits for a condition, however slow the machine. */
export const eventually = (check, timeout = 45_000) => vi.waitFor(check, { timeout, interval: 25 });

/** What fixture graphs call to show that a step ran, and to be held there. */
export class Probe {
  calls = [];
  /** The names of the steps that are answered with an error. */
  down = new Set();
  #gates = new Map();

  async handle(request) {
    const name = decodeURIComponent(new URL(request.url).pathname.slice(1));
    this.calls.push({ name, body: await request.text() });
    await this.#gates.get(name)?.promise;
    return new Response("ok", { status: this.down.has(name) ? 503 : 200 });
  }

  /** What the steps with this name sent, as JSON. */
  bodies(name) {
    return this.calls.filter((call) => call.name === name).map(({ body }) => JSON.parse(body));
  }

  count(name) {
    return this.calls.filter((call) => call.name === name).length;
  }

  /** Holds every step with this name until `open` is called. */
  gate(name = crypto.randomUUID()) {
    const gate = Promise.withResolvers();
    this.#gates.set(name, gate);
    const reached = (times = 1) =>
      eventually(() => {
        if (this.count(name) < times) throw new Error(`The step ${name} has not been reached ${times} times.`);
      });
    return { name, open: gate.resolve, reached };
  }

  openAll() {
    for (const gate of this.#gates.values()) gate.resolve();
  }
}
