import { type Agent, AgentError, type Traffic } from "./agent.ts";
import { filePart } from "./files.tsx";
import { type Draft, listChat, saveDraft, savedDraft } from "./saved.ts";
import { randomId, Store } from "./shared/store.ts";
import { applyUpdate, isActive, isWaiting, type Message, type Part, type Task, textOf, type Update } from "./wire.ts";

const UNSUPPORTED_FILE = -32005;
const TOO_LARGE = -32600;

const MAX_RETRY_MS = 5000;

/** One conversation, as this tab shows it. */
export class Chat extends Store {
  readonly contextId: string;
  readonly traffic: Traffic[] = [];
  /** Oldest first. */
  tasks: Task[] = [];
  draft: Draft;
  files: File[] = [];
  problem = "";
  /** One thing happens at a time, so that a message is never sent before the question that it may answer is shown. */
  busy = false;
  /** The connection is lost, and is being tried again. */
  reconnecting = false;
  readonly #agent: Agent;
  #activity = new AbortController();

  constructor(agent: Agent, contextId: string) {
    super();
    [this.#agent, this.contextId, this.draft] = [agent, contextId, savedDraft(contextId)];
  }

  /** The task that a stop would cancel, or that a message would answer. */
  get openTask(): Task | undefined {
    const last = this.tasks.at(-1);
    return this.tasks.find(isActive) ?? (last && isWaiting(last) ? last : undefined);
  }

  get lastSentId(): string | undefined {
    return this.tasks.at(-1)?.history?.findLast(({ role }) => role === "user")?.messageId;
  }

  edit(changes: { text?: string; files?: File[] }): void {
    const { text = this.draft.text, files = this.files } = changes;
    // With other files it is another message.
    [this.draft, this.files] = [{ text, sent: changes.files ? undefined : this.draft.sent }, files];
    saveDraft(this.contextId, this.draft);
    this.changed();
  }

  /** Reads what was said before a reload or in another tab, and rejoins a task that is still running. */
  load(): Promise<void> {
    return this.#exclusively(async () => {
      await this.#persist(() => this.#catchUp(this.traffic));
      const { sent } = this.draft;
      if (sent && this.#has(sent.messageId)) this.#clearDraft(sent.text);
    });
  }

  /** Like `load`, for when the reader comes back to this tab. It disturbs nothing, and fails in silence. */
  async refresh(): Promise<void> {
    if (this.busy || this.tasks.length === 0) return;
    await this.#catchUp().catch(() => {});
    this.changed();
    if (this.tasks.some(isActive)) await this.#exclusively(async () => {});
  }

  /** Sends what is in the box. It stays there until the agent has it, so a refusal loses nothing. */
  sendDraft(): Promise<void> {
    const [{ text, sent: earlier }, files] = [this.draft, this.files];
    if (!text.trim() && files.length === 0) return Promise.resolve();
    return this.#exclusively(async () => {
      const parts: Part[] = [
        ...(text.trim() ? [{ kind: "text" as const, text: text.trim() }] : []),
        ...(await Promise.all(files.map(filePart))),
      ];
      const sent = earlier?.text === text ? earlier : { text, messageId: randomId() };
      this.draft.sent = sent;
      this.edit({});
      await this.#send(sent.messageId, parts, () => this.#clearDraft(text, files));
    });
  }

  /** Sends a choice, a form or an example, and leaves the box alone. */
  send(parts: Part[]): Promise<void> {
    return this.#exclusively(() => this.#send(randomId(), parts));
  }

  async stop(): Promise<void> {
    const { openTask, traffic } = this;
    if (!openTask || this.reconnecting) return this.leave();
    try {
      this.#show(await this.#agent.call<Task>("tasks/cancel", { id: openTask.id }, { traffic }));
    } catch (error) {
      this.problem = error instanceof AgentError ? error.message : "The task could not be stopped. Try again.";
      this.changed();
    }
  }

  /** Stops listening. The agent's task goes on. */
  leave(): void {
    this.#activity.abort();
  }

  /** Does something, and then follows whatever is running until it is over. */
  async #exclusively(action: () => Promise<void>): Promise<void> {
    if (this.busy) return;
    [this.busy, this.problem, this.#activity] = [true, "", new AbortController()];
    this.changed();
    try {
      await action();
      for (let task = this.tasks.find(isActive); task; task = this.tasks.find(isActive))
        await this.#persist(() => this.#follow("tasks/resubscribe", { id: task.id }));
    } catch (error) {
      if (!this.#activity.signal.aborted) this.problem = this.#explain(error as AgentError);
    }
    [this.busy, this.reconnecting] = [false, false];
    this.changed();
  }

  #explain({ code, message }: AgentError): string {
    if (code === TOO_LARGE) return "This message is too large for the agent. Remove a file, or shorten the text.";
    const refused = this.files[Number(/parts\[(\d+)/.exec(message)?.[1]) - Number(this.draft.text.trim() !== "")];
    if (code !== UNSUPPORTED_FILE || !refused) return message;
    return `This agent cannot read ${refused.name}. Remove that file, and send your message again.`;
  }

  /** Makes a call until it gets through. Each is safe to repeat. */
  async #persist(call: () => Promise<void>): Promise<void> {
    for (let wait = 250; ; wait = Math.min(wait * 2, MAX_RETRY_MS)) {
      try {
        await call();
        this.reconnecting = false;
        return;
      } catch (error) {
        if (error instanceof AgentError || this.#activity.signal.aborted) throw error;
        this.reconnecting = true;
        this.changed();
        await new Promise((resolve) => setTimeout(resolve, wait));
      }
    }
  }

  /** Each attempt first catches up, so that the message never answers a question that this tab has not shown. */
  #send(messageId: string, parts: Part[], accepted?: () => void): Promise<void> {
    const message: Message = { role: "user", messageId, taskId: this.openTask?.id, parts };
    const question = (): string | undefined => this.openTask && `${this.openTask.id} ${this.openTask.status.timestamp}`;
    const shown = question();
    const params = {
      message: { kind: "message", ...message, contextId: this.contextId },
      configuration: { acceptedOutputModes: ["text/plain", "application/json"] },
    };
    return this.#persist(async () => {
      await this.#catchUp([]);
      if (this.#has(messageId)) return accepted?.();
      if (question() !== shown)
        throw new AgentError(
          "This conversation has changed somewhere else, so your message was not sent. Read it, and send again.",
        );
      const first = this.tasks[0]?.history?.[0] ?? message;
      listChat(this.#agent.credential.key, this.contextId, textOf(first.parts) || "A file");
      await this.#follow("message/stream", params, (task) => {
        // A stream leaves the caller's own files out.
        task.history = task.history?.map((held) => (held.messageId === messageId ? message : held));
        accepted?.();
        accepted = undefined;
      });
    });
  }

  async #follow(method: string, params: object, onTask?: (task: Task) => void): Promise<void> {
    let task: Task | undefined;
    const options = { signal: this.#activity.signal, traffic: this.traffic };
    for await (const event of this.#agent.stream<Task | Update>(method, params, options)) {
      this.reconnecting = false;
      if (event.kind === "task") {
        task = event;
        onTask?.(task);
      } else if (task) applyUpdate(task, event);
      if (task) this.#show(task);
    }
    if (!task || isActive(task)) throw new Error("The stream ended early.");
  }

  /** Fetches the tasks that this tab does not have as they now are. */
  async #catchUp(traffic?: Traffic[]): Promise<void> {
    const [options, listed] = [{ traffic, signal: this.busy ? this.#activity.signal : undefined }, [] as Task[]];
    let pageToken = "";
    do {
      const params = { contextId: this.contextId, historyLength: 0, pageToken };
      const page = await this.#agent.call<{ tasks: Task[]; nextPageToken: string }>("ListTasks", params, options);
      listed.push(...page.tasks);
      // The list is newest first, so after a task that is up to date, all the rest are.
      pageToken = page.tasks.some((task) => this.#isCurrent(task)) ? "" : page.nextPageToken;
    } while (pageToken);
    // The conversation may have expired, or been deleted in another tab.
    if (listed.length === 0) this.tasks = [];
    const stale = listed.filter((task) => !this.#isCurrent(task)).reverse();
    const fetches = stale.map(({ id }) => this.#agent.call<Task>("tasks/get", { id }, options));
    await Promise.allSettled(fetches);
    // What arrived before a failure is kept, so that a long conversation also loads under a rate limit.
    for (const fetched of fetches) this.#show(await fetched);
  }

  #isCurrent({ id, status }: Task): boolean {
    return this.tasks.some((task) => task.id === id && task.status.timestamp >= status.timestamp);
  }

  #has(messageId: string): boolean {
    return this.tasks.some(({ history = [] }) => history.some((message) => message.messageId === messageId));
  }

  #clearDraft(sent: string, sentFiles: File[] = []): void {
    const { text } = this.draft;
    const files = this.files.filter((file) => !sentFiles.includes(file));
    this.edit({ text: text.startsWith(sent) ? text.slice(sent.length) : text, files });
  }

  #show(task: Task): void {
    const at = this.tasks.findIndex(({ id }) => id === task.id);
    const earlier = this.tasks[at];
    if (earlier && earlier.status.timestamp > task.status.timestamp) return;
    if (earlier && !isWaiting(earlier)) task.streamed ??= earlier.streamed;
    this.tasks = earlier ? this.tasks.with(at, task) : [...this.tasks, task];
    this.changed();
  }
}
