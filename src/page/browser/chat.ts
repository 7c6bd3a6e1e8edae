import { type Agent, ENDPOINT } from "./agent.ts";
import { randomId } from "./dom.ts";
import { applyUpdate, isActive, isWaiting, type Part, type Task, type Update } from "./wire.ts";

const CONTEXT = `a2a-context ${ENDPOINT}`;

let sent = 0;

/** One conversation. The browser keeps only its id; the agent keeps the rest. */
export class Chat {
  readonly contextId: string;
  /** The latest task. */
  task: Task | undefined;
  readonly #agent: Agent;
  readonly #changed: (task: Task) => void;
  readonly #left = new AbortController();

  constructor(agent: Agent, changed: (task: Task) => void) {
    this.#agent = agent;
    this.#changed = changed;
    this.contextId = localStorage.getItem(CONTEXT) ?? randomId();
  }

  /** Reads back what was said before a reload, and rejoins a task that is still running. */
  async restore(): Promise<void> {
    if (localStorage.getItem(CONTEXT) === null) return;
    const ids: string[] = [];
    let pageToken = "";
    do {
      const params = { contextId: this.contextId, historyLength: 0, pageToken };
      const page = await this.#agent.call<{ tasks: Task[]; nextPageToken: string }>("ListTasks", params);
      ids.push(...page.tasks.map(({ id }) => id));
      pageToken = page.nextPageToken;
    } while (pageToken);
    const tasks = await Promise.all(ids.reverse().map((id) => this.#agent.call<Task>("tasks/get", { id })));
    for (const task of tasks) this.#show(task);
    for (const { id } of tasks.filter(isActive)) await this.#follow("tasks/resubscribe", { id });
  }

  /** `accepted` is called once the agent has the message. */
  send(parts: Part[], accepted: () => void): Promise<void> {
    localStorage.setItem(CONTEXT, this.contextId);
    const taskId = this.task && isWaiting(this.task) ? this.task.id : undefined;
    const { contextId } = this;
    // An id that is not unique, so that the request runs again when it is copied as curl.
    const message = { kind: "message", messageId: `page-${++sent}`, role: "user", parts, contextId, taskId };
    return this.#follow(
      "message/stream",
      { message, configuration: { acceptedOutputModes: ["text/plain", "application/json"] } },
      (task) => {
        // A stream leaves the caller's own files out.
        task.history = task.history?.with(
          task.history.findLastIndex(({ role }) => role === "user"),
          { role: "user", parts },
        );
        accepted();
      },
    );
  }

  async stop(): Promise<void> {
    if (this.task) this.#show(await this.#agent.call<Task>("tasks/cancel", { id: this.task.id }));
  }

  get left(): boolean {
    return this.#left.signal.aborted;
  }

  leave(): void {
    localStorage.removeItem(CONTEXT);
    this.#left.abort();
  }

  async #follow(method: string, params: object, accepted?: (task: Task) => void): Promise<void> {
    for await (const event of this.#agent.stream<Task | Update>(method, params, this.#left.signal)) {
      if (event.kind === "task") accepted?.(event);
      else if (this.task) applyUpdate(this.task, event);
      this.#show(event.kind === "task" ? event : this.task);
    }
    if (this.task && isActive(this.task)) throw new Error("The stream ended early.");
  }

  #show(task: Task | undefined): void {
    this.task = task;
    if (task && !this.left) this.#changed(task);
  }
}
