import type { BaseStore } from "@langchain/langgraph";
import type { Artifact, Part, TaskState } from "./model.ts";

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

export interface SendOptions {
  /** The conversation to send to. Default: a new one. */
  contextId?: string;
  /** The task to continue. Only a message that names its task answers a question. */
  taskId?: string;
  /** With `false`, the task is returned as soon as the message is stored. Default: true. */
  blocking?: boolean;
  /** The same key gives the same task, and runs nothing again. */
  idempotencyKey?: string;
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
  /** A conversation's state and the nodes that run next, as LangGraph gives them. */
  getState<Values = Record<string, unknown>>(contextId: string): Promise<{ values: Values; next: string[] }>;
  /** Cancels a conversation's open tasks, and deletes it. */
  deleteConversation(contextId: string): Promise<void>;
  /** The caller's long-term memory, which its graphs see as `config.store`. */
  readonly store: BaseStore;
}
