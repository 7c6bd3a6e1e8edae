/** The one model behind every A2A dialect. It is plain JSON, so it is stored and passed around as it is. */

export type Metadata = Record<string, unknown>;

/** A piece of a message or an artifact: text, JSON data, or a file as base64 `bytes` or by its `url`. */
export type Part = ({ text: string } | { data: unknown } | { bytes: string } | { url: string }) & {
  mediaType?: string;
  filename?: string;
  metadata?: Metadata;
};

export interface Message {
  messageId: string;
  role: "user" | "agent";
  parts: Part[];
  contextId?: string;
  taskId?: string;
  referenceTaskIds?: string[];
  extensions?: string[];
  metadata?: Metadata;
}

export interface Artifact {
  artifactId: string;
  parts: Part[];
  name?: string;
  description?: string;
  metadata?: Metadata;
}

export const TASK_STATES = [
  "submitted",
  "working",
  "completed",
  "failed",
  "canceled",
  "input-required",
  "rejected",
  "auth-required",
] as const;

export type TaskState = (typeof TASK_STATES)[number];

/** A turn of this task is queued or running. */
export const isActive = (state: TaskState): boolean => state === "submitted" || state === "working";

export const isWaiting = (state: TaskState): boolean => state === "input-required" || state === "auth-required";

export const isFinished = (state: TaskState): boolean => !isActive(state) && !isWaiting(state);

export interface TaskStatus {
  state: TaskState;
  timestamp: string;
  message?: Message;
}

/** A task as callers see it. */
export interface Task {
  id: string;
  contextId: string;
  status: TaskStatus;
  artifacts?: Artifact[];
  history?: Message[];
  /** For the owner alone: the outcome's data, if the reply does not hold it. */
  data?: unknown;
}

/** A task as it is kept, with each text once. `view.ts` puts the answer where callers look for it. */
export interface TaskRecord {
  id: string;
  contextId: string;
  state: TaskState;
  updatedAt: number;
  /** Once a turn is over, this ends with the agent's reply, if there was one. */
  history: Message[];
  /** What the graph emitted. The answer is not among them. */
  artifacts: Artifact[];
  /** For as long as its nodes may run again: by an artifact's position, the key of the appended chunk that each of its parts came in. */
  chunkKeys?: Record<number, string[]>;
  /** The id that a pre-0.3 caller chose for this task. */
  alias?: string;
  /** The outcome's data, if its caller did not ask for JSON and so the reply does not hold it. */
  data?: unknown;
  /** The graph asked for a bare Message as the reply. */
  asMessage?: boolean;
  /** The request that canceled it, which may be made again after a reset. */
  canceledBy?: string;
  /** While it waits, when it goes on at the latest. */
  wakeAt?: number;
  /** While it waits: the names of the signals that wake it, and its status meanwhile. */
  wait?: { names: string[]; text?: string };
  /** The language of its caller's latest message that named one. */
  locale?: string;
  shown?: ShownUi;
  /** For a retry, the id of the first task that failed. Its keys and records are that task's. */
  originId?: string;
  /** For the owner alone: why it failed, with the stack. */
  cause?: string;
  /** By UTC day, how many of its turns ended, and what they used. */
  usageByDay?: Record<string, DayUsage>;
  /** For each of its turns that is over, where the checkpoint log ended before and after it. */
  logRanges?: [start: number, end: number][];
  /** The latest progress report. Not stored. */
  progress?: Message;
  /** The answer as far as it has been streamed. Not stored. */
  draft?: string;
}

/** By each call's key, what a task's nodes have passed to `show`, or null once a reply has carried it. */
export type ShownUi = Record<string, { namespace: string; ui: object } | null>;

export interface ArtifactUpdate {
  artifact: Artifact;
  append: boolean;
  lastChunk: boolean;
}

export type TaskUpdate = { status: TaskStatus; final: boolean } | ArtifactUpdate;

/** An event of a task's stream: the task so far, and then its updates. */
export type TaskEvent = { task: TaskRecord } | TaskUpdate;

export type DialectName = "1.0" | "0.3" | "0.1";

export interface PushConfig {
  id: string;
  url: string;
  token?: string;
  authentication?: { scheme: string; credentials?: string };
}

/** Who is calling. Two calls are by the same caller when `id` is the same. */
export interface Caller {
  /** Such as `key:joule` or `anonymous`. Stable, and unique across the ways to authenticate. */
  id: string;
  /** A key's name or a token's subject. */
  name: string;
}

/** The caller with an id. Its name follows the id's first colon, and for a token the issuer too. */
export const callerWithId = (id: string): Caller => ({ id, name: id.replace(/^(jwt:\S+ |[^:]*:)/, "") || id });

/** What a verified token says about its user. */
export type Claims = Record<string, unknown>;

export const ANONYMOUS: Caller = { id: "anonymous", name: "anonymous" };

export interface TokenUsage {
  modelCalls: number;
  inputTokens: number;
  outputTokens: number;
}

export type DayUsage = TokenUsage & { turns: number };

export const utcDay = (time = Date.now()): string => new Date(time).toISOString().slice(0, 10);

/** A task with more usage counted for today. */
export function withUsage(task: TaskRecord, usage: TokenUsage | undefined, turns: number): TaskRecord {
  const before = task.usageByDay?.[utcDay()];
  const today = { ...addUsage(before, usage), turns: (before?.turns ?? 0) + turns };
  return { ...task, usageByDay: { ...task.usageByDay, [utcDay()]: today } };
}

export const addUsage = (a?: TokenUsage, b?: TokenUsage): TokenUsage => ({
  modelCalls: (a?.modelCalls ?? 0) + (b?.modelCalls ?? 0),
  inputTokens: (a?.inputTokens ?? 0) + (b?.inputTokens ?? 0),
  outputTokens: (a?.outputTokens ?? 0) + (b?.outputTokens ?? 0),
});

/** This key of a message's metadata says how many agents have passed the request on. */
export const HOPS = "langgraph-a2a-worker/hops";
