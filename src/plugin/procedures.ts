import type { Pause } from "../graph/interrupts/pause.ts";
import type { NodeRun } from "../graph/node-runs.ts";
import type { Steering } from "../graph/steering.ts";
import type { Graph } from "../graph/upstream/compiled-graph.ts";
import type { TaskRecord, TaskState } from "../protocol/model.ts";
import type { Bindings } from "../rpc/bindings.ts";
import { accountAt } from "../rpc/rpc.ts";
import type { Database } from "../sqlite/database.ts";
import type { Records } from "../sqlite/records.ts";

/** A procedure is a named function that a plugin runs inside a Durable Object, at once or as a job from the outbox. */

/** The storage of the object in which a procedure runs. */
export interface ObjectStorage {
  env: Bindings;
  records: Records;
}

/** An account, where a plugin may also have tables of its own. */
export interface AccountStorage extends ObjectStorage {
  sql: Pick<Database, "select" | "write" | "transaction">;
  /** Deletes all that the object holds at this time. `Infinity` withdraws that. */
  expireAt(time: number): void;
}

/** A turn that has no outcome yet. */
export interface PendingTurn {
  key: string;
  taskId?: string;
  steering?: Steering;
  /** `mark` is where the checkpoint log ended when it started. */
  started?: { mark: number };
  wakeAt?: number;
}

/** A conversation's turns, to read and to wait for. */
export interface Turns {
  readonly queue: readonly PendingTurn[];
  /** The pending turn with this key, or else the id of the task of the one that had it. */
  find(key: string): PendingTurn | string | undefined;
  outcome(turn: PendingTurn): Promise<unknown>;
  sleepsPast(turn: PendingTurn, time: number): Promise<unknown>;
}

export interface ConversationStorage extends ObjectStorage {
  /** Whose conversation this is. */
  identity(): { callerId: string; contextId: string; createdAt?: number };
  turns: Turns;
  /** The question at which the graph waits, if it does. */
  question(): (Pause & { id: string; taskId: string }) | undefined;
  /** Reads the tasks one at a time. */
  newestTasks(): Generator<TaskRecord, undefined>;
  /** The id of the graph's checkpoint that was the latest when the checkpoint log ended at this position. */
  checkpointAt(position: number): string | undefined;
  /** Throws for an unknown id. */
  task(id: string): TaskRecord;
  /** Why a task cannot be retried, unless it can. */
  retryProblem(id: string): string | undefined;
  /** The runs of nodes that a task has stored, after a position in the checkpoint log. */
  nodeRuns(id: string, afterRow: number): Iterable<NodeRun>;
  /** The graph on this conversation's checkpoints, for reading. */
  graph(): Promise<Graph>;
  /** Stores a job, which then runs even across a crash, and is retried until it succeeds or is given up. */
  defer(job: Job): void;
  /** Whether the turn with this key is still without an outcome. */
  isPending(turnKey: string): boolean;
}

/** A conversation as one of its running turns has it. Once the turn is over, it takes no more writes. */
export interface TurnStorage extends ConversationStorage {
  /** Removed when the task is finished. */
  taskRecords: Records;
  /** Defers a job when the task is finished, however that happens. Without a job, it withdraws the one with this key. */
  onTaskEnd(key: string, job?: Job): void;
}

export interface Job {
  procedure: string;
  args: unknown;
  /** Jobs of one lane run in order. */
  lane: string;
  /** It is never given up, and its conversation is not deleted before it is done. */
  essential?: boolean;
  /** For a job from `onTaskEnd`, how its task ended. */
  taskState?: TaskState;
}

type Body<Where, Args, Result> = (storage: Where, args: Args, job?: Job) => Result | Promise<Result>;

export type ProcedureRunner = { runProcedure(name: string, args: unknown): Promise<unknown> };

export interface Procedure<Args, Result> {
  name: string;
  job(args: Args, options: Pick<Job, "lane" | "essential">): Job;
  /** Like any call to an object, it may be made twice. */
  callIn(object: ProcedureRunner, args: Args): Promise<Result>;
}

const bodies = new Map<string, Body<never, never, unknown>>();

/** Stored jobs refer to the name, so it is part of the stored format. */
export function procedure<Args, Result = void, Where extends ObjectStorage = ConversationStorage>(
  name: string,
  body: Body<Where, Args, Result>,
): Procedure<Args, Result> {
  bodies.set(name, body);
  return {
    name,
    job: (args, options) => ({ procedure: name, args, ...options }),
    callIn: (object, args) => object.runProcedure(name, args) as Promise<Result>,
  };
}

export function runProcedure(storage: ObjectStorage, name: string, args: unknown, job?: Job): unknown {
  const body = bodies.get(name);
  if (!body)
    throw new Error(`The procedure ${name} belongs to a part of the library that this Worker does not import.`);
  return body(storage as never, args as never, job);
}

/** An object that conversations share. Procedures run in it, and the first value that claims it stands. */
export interface SharedObject extends ProcedureRunner {
  claim(value: string): Promise<string>;
  claimed(): Promise<string | undefined>;
  destroy(): Promise<void>;
}

/** The name is part of the stored format. */
export const sharedObjectAt = (env: Bindings, ...name: string[]): SharedObject => accountAt<SharedObject>(env, ...name);
