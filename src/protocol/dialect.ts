import type { z } from "zod";
import { ProtocolError } from "./errors.ts";
import type { DialectName, Message, Metadata, PushConfig, Task, TaskState, TaskUpdate } from "./model.ts";

export interface SendParams {
  message: Message;
  /** Unset when a 0.3 caller did not say. */
  blocking?: boolean;
  historyLength?: number;
  acceptedOutputModes?: string[];
  push?: PushConfig;
  metadata?: Metadata;
  /** The task id that a pre-0.3 caller chose. */
  alias?: string;
}

export interface TaskFilter {
  contextId?: string;
  state?: TaskState;
  /** Milliseconds; inclusive. */
  updatedSince?: number;
  pageSize: number;
  /** The last task of the page before. */
  after?: { updatedAt: number; id: string };
}

/** Each operation's parameters, once the dialect is stripped away. */
export interface Params {
  send: SendParams;
  stream: SendParams;
  get: { id: string; historyLength?: number };
  list: { filter: TaskFilter; historyLength?: number; includeArtifacts: boolean };
  cancel: { id: string };
  subscribe: { id: string };
  setPush: { id: string; config: PushConfig };
  getPush: { id: string; configId?: string };
  listPush: { id: string };
  deletePush: { id: string; configId: string };
  extendedCard: Metadata;
}

export type Operation = keyof Params;

export type TaskIds = Pick<Task, "id" | "contextId">;

/** How one generation of A2A spells requests and replies. */
export interface Dialect {
  name: DialectName;
  methods: Record<string, Operation>;
  params: { [Name in Operation]?: z.ZodType<Params[Name]> };
  task(task: Task): object;
  /** The result of a send, a stream's first event, or a push notification. */
  reply(reply: Task | Message): object;
  update(task: TaskIds, update: TaskUpdate): object;
  pushConfig(taskId: string, config: PushConfig): object;
  pushConfigs(configs: object[]): object;
}

export function readParams<Name extends Operation>(dialect: Dialect, operation: Name, params: unknown): Params[Name] {
  const schema = dialect.params[operation];
  if (!schema) throw new ProtocolError("METHOD_NOT_FOUND", `A2A ${dialect.name} has no such operation.`);
  return parseArguments(schema, params);
}

/** Validates what a caller or the owner's code passed in. A refusal names up to three of its fields. */
export function parseArguments<Output>(schema: z.ZodType<Output>, given: unknown): Output {
  const result = schema.safeParse(given ?? {}, {
    error: (issue) => (issue.code === "invalid_type" && issue.input == null ? "is required" : undefined),
  });
  if (result.success) return result.data;
  const problems = result.error.issues.slice(0, 3).map(({ path, message }) => {
    const field = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`)).join("");
    return `${field.slice(1) || "params"}: ${message.replace(/^Invalid input: /, "")}`;
  });
  throw new ProtocolError("INVALID_PARAMS", `Invalid parameters. ${problems.join("; ")}.`);
}
