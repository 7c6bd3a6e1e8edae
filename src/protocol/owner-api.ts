import type { BaseStore } from "@langchain/langgraph";
import type { Artifact, Caller, Part, TaskState, TokenUsage } from "./model.ts";

/** A task as the owner's own code sees it. */
export interface CallerTask {
  id: string;
  contextId: string;
  state: TaskState;
  /** The task's answer, question or status. */
  text: string;
  /** The outcome's `data`, or the value of a question that is no text. */
  data?: unknown;
  /** What the graph emitted. The answer is among them only if it holds a file. */
  artifacts: Artifact[];
  /** An ISO 8601 time. */
  updatedAt: string;
}

/** What the `onTurnEnd` option is told. */
export interface TurnEnd {
  /** The same each time that the hook runs for this turn. */
  id: string;
  caller: Caller;
  task: CallerTask;
  usage: TokenUsage;
  /** Why the task failed. */
  cause?: string;
  /** The message was rejected without being run, because another task was waiting or asking. That task goes on. */
  turnedAway?: true;
}

export interface SendOptions {
  /** The conversation to send to. Default: a new one. */
  contextId?: string;
  /** The task to continue. Only a message that names its task answers a question. */
  taskId?: string;
  /** With `false`, the task is returned as soon as the message is stored. Default: true. */
  blocking?: boolean;
  /** The same key gives the same task, and runs nothing again. */
  idempotencyKey?: string;
  /** What the graph reads as `getTurn(config).callerContext` in this turn. */
  callerContext?: unknown;
}

export interface ListTasksOptions {
  contextId?: string;
  state?: TaskState;
  /** From 1 to 100. Default: 50. */
  pageSize?: number;
  /** The `nextPageToken` of the page before. */
  pageToken?: string;
}

/** All that the owner's code can do for one caller. Get it from `forCaller`. */
export interface CallerClient {
  /** Runs a turn, and gives its task once the turn is over or has begun a long wait. */
  send(message: string | Part[], options?: SendOptions): Promise<CallerTask>;
  getTask(id: string): Promise<CallerTask>;
  /** The caller's tasks, newest first. */
  listTasks(options?: ListTasksOptions): Promise<{ tasks: CallerTask[]; nextPageToken?: string }>;
  cancelTask(id: string): Promise<CallerTask>;
  /** Gives a JSON value to the task's `waitFor` of this name. One that comes early is kept. A repeated key always succeeds. */
  signal(taskId: string, name: string, value: unknown, options?: { idempotencyKey?: string }): Promise<CallerTask>;
  /** Starts a new task that takes up a failed one at its last checkpoint. A second call gives the same retry. */
  retryTask(id: string, options?: Pick<SendOptions, "callerContext" | "blocking">): Promise<CallerTask>;
  /** A conversation's state and the nodes that run next, as LangGraph gives them. */
  getState<Values = Record<string, unknown>>(contextId: string): Promise<{ values: Values; next: string[] }>;
  /** Cancels a conversation's open tasks, and deletes it. */
  deleteConversation(contextId: string): Promise<void>;
  /** All of the caller's tasks, states and store items, as lines of JSON. */
  export(): ReadableStream<Uint8Array>;
  /** Deletes all of the caller's conversations, and its store. If it is cut off, call it again. */
  erase(): Promise<void>;
  /** The caller's long-term memory, which its graphs see as `config.store`. */
  readonly store: BaseStore;
}
