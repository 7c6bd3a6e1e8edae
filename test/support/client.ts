import { expect } from "vitest";
import { eventually } from "./probe.ts";

export const uuid = () => crypto.randomUUID();

export const message = (text, fields = {}) => ({
  kind: "message",
  messageId: uuid(),
  role: "user",
  parts: typeof text === "string" ? [{ kind: "text", text }] : text,
  ...fields,
});

export const messageV1 = (text, fields = {}) => ({
  messageId: uuid(),
  role: "ROLE_USER",
  parts: typeof text === "string" ? [{ text }] : text,
  ...fields,
});

export const textOf = (task) => task.status.message?.parts[0].text;

export const idsOf = (task) => ({ taskId: task.id, contextId: task.contextId });

export const outcomeOf = (task) => [task.status.state, textOf(task)];

/** The `data:` lines of a response, as they arrive. */
export async function* eventsOf(response) {
  let buffer = "";
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (buffer + chunk).split("\n\n");
    buffer = blocks.pop();
    for (const block of blocks) if (block.startsWith("data: ")) yield JSON.parse(block.slice(6));
  }
}

/** The answer that a client would show after these 0.3 events. */
export function streamedAnswer(events) {
  let text = events[0].artifacts?.find(({ artifactId }) => artifactId === "answer")?.parts[0].text ?? "";
  for (const { artifact, append } of answerChunks(events)) text = (append ? text : "") + artifact.parts[0].text;
  return text;
}

export const answerChunks = (events) => events.filter((event) => event.artifact?.artifactId === "answer");

/** Raw requests to an agent, in A2A 0.3 unless the method says otherwise. */
export class Client {
  constructor(url, headers = {}) {
    this.url = url;
    this.headers = headers;
  }

  with(headers) {
    return new Client(this.url, { ...this.headers, ...headers });
  }

  fetch(path, { headers, ...init } = {}) {
    return fetch(this.url + path, {
      ...init,
      headers: { "content-type": "application/json", ...this.headers, ...headers },
    });
  }

  post(method, params, init = {}) {
    return this.fetch("/", {
      method: "POST",
      body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
      ...init,
    });
  }

  async rpc(method, params) {
    return (await this.post(method, params)).json();
  }

  async call(method, params) {
    const { result, error } = await this.rpc(method, params);
    if (error) throw new Error(`${method} failed: ${JSON.stringify(error)}`);
    return result;
  }

  send(text, fields, configuration) {
    return this.call("message/send", { message: message(text, fields), configuration });
  }

  /** Sends without waiting for the outcome. */
  submit(text, fields, configuration) {
    return this.send(text, fields, { ...configuration, blocking: false });
  }

  get(id) {
    return this.call("tasks/get", { id });
  }

  /** Polls until the task's turn is over. */
  settled(id) {
    return eventually(async () => {
      const task = await this.get(id);
      expect(["submitted", "working"]).not.toContain(task.status.state);
      return task;
    });
  }

  /** Opens a stream. `events` fills as they arrive, and `done` gives all of them. */
  async open(method, params, init) {
    const response = await this.post(method, params, init);
    const events = [];
    const done = (async () => {
      for await (const { result, error } of eventsOf(response)) events.push(result ?? { error });
      return events;
    })();
    done.catch(() => {});
    const until = (test) => eventually(() => expect(events.some(test)).toBe(true));
    await until(() => true);
    return { events, done, until };
  }

  async stream(text, fields) {
    return (await this.open("message/stream", { message: message(text, fields) })).done;
  }
}
