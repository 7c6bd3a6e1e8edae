import type { Identity } from "../auth/authenticate.ts";
import type { TaskOutcome } from "../graph/outcome/outcome.ts";
import type { RunResult } from "../graph/run.ts";
import type { RunWatcher, Steering } from "../graph/steering.ts";
import type { TurnRequest } from "../graph/turn/request.ts";
import type { Card } from "../protocol/card.ts";
import type { Say } from "../protocol/language.ts";
import type { DialectName, Message, Metadata, TokenUsage } from "../protocol/model.ts";
import type { Bindings } from "../rpc/bindings.ts";
import type { ConversationStorage, ProcedureRunner, TurnStorage } from "./procedures.ts";

/** An optional part of this library. Get one from a subpath; what is inside it may change. */
export interface Plugin {
  /** The plugin's name. */
  readonly plugin: string;
}

/** Where an optional part can step in. To users a plugin is opaque, so none of this is promised. */
export interface PluginHooks extends Plugin {
  /** Runs once, when it is given to `defineAgent`. */
  install?(): void;
  /** Runs for every request, so a `SetupError` from here reports a bad variable. */
  card?(card: Card, env: Bindings): Card;
  /** Each returns a Response, or a value to send as JSON. Any site may fetch those under `/.well-known/`. */
  routes?: Record<
    `${"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} /${string}`,
    (route: RouteContext) => Promise<object>
  >;
  /** Lines of Markdown for the list of protocols in `/llms.txt`. */
  links?(agent: AgentInfo): string[];
  /** In the Worker. It may throw to refuse the message, change it in place, or admit it before later plugins see it. */
  beforeMessage?(request: RequestContext, incoming: PendingMessage): Promise<void>;
  /** In the conversation, around each attempt at a turn. */
  wrapTurn?(
    turn: PluginTurn,
    next: (request: TurnRequest, watcher?: RunWatcher) => Promise<RunResult>,
  ): Promise<RunResult>;
  /** In the conversation. Gives the reason why a failed task must not be retried, if there is one. */
  refuseRetry?(taskId: string, storage: Pick<TurnStorage, "env" | "records" | "taskRecords">): string | undefined;
  /** In the conversation. It may rewrite a failure's stack before that is stored for the owner. */
  explainCause?(stack: string): string;
  /** In the Worker, after a caller's conversations and store were erased. */
  eraseCaller?(env: Bindings, callerId: string): Promise<void>;
  taskFeed?: TaskFeed;
  callback?: ReplyWebhookHooks;
}

/** Hears of changed tasks, in their conversation and off the turn's path. A call that throws is made again later. */
export interface TaskFeed {
  isOn(env: Bindings): boolean;
  /** It may hear of the same change twice. */
  changed(storage: ConversationStorage, taskIds: string[]): Promise<void>;
  /** The conversation is about to be deleted. This runs even if the feed is off by now. */
  deleted(storage: ConversationStorage): Promise<void>;
}

export interface AgentInfo {
  /** The agent's options, which only the caller's client reads. */
  agent: object;
  env: Bindings;
  card: Card;
  /** Without a slash at its end. */
  url: string;
}

/** An authenticated request. */
export interface RequestContext extends AgentInfo, Identity {
  raw: Request;
  headers: Headers;
  requestId: string;
  /** The card's extensions that the caller activated. */
  extensions: string[];
  setHeader(name: string, value: string): void;
}

export interface RouteContext extends AgentInfo {
  request: Request;
  /** The values of the path's `:names`. */
  params: Record<string, string>;
  requestId: string;
  /** Checks the origin, the credential and the rate limit, as for an A2A call. */
  authenticate(): Promise<RequestContext>;
  /** The body, within the limits of an A2A call. */
  readJson(): Promise<unknown>;
}

/** A message whose conversation is known, and which is not yet stored. */
export interface PendingMessage {
  message: Message;
  /** A message with the same `key` is a repeat. `attachment` is stored for `wrapTurn`; a turn has only one. */
  turn: { key: string; fingerprint: string; attachment?: unknown };
  conversation: ProcedureRunner;
  say: Say;
  preview(): Promise<AdmissionPreview>;
  /** Stores the message and starts its turn. */
  admit(): Promise<void>;
}

export interface AdmissionPreview {
  /** It would not be run, as it repeats an earlier message. */
  repeat: boolean;
  /** The task of that message, or the open one that it would continue. */
  taskId?: string;
  contextId?: string;
}

export interface PluginTurn {
  request: TurnRequest;
  /** The same for each attempt. */
  key: string;
  attachment: unknown;
  steering: Steering | undefined;
  /** Its caller takes an outcome's data. */
  wantsData: boolean;
  /** The owner's code sent the message, and not the caller. */
  byOwner: boolean;
  /** The turn opened its task, and does not continue one. */
  opensTask: boolean;
  /** The graph has already run in this turn, and goes on after a wait or a crash. */
  resumed: boolean;
  storage: TurnStorage;
  signal: AbortSignal;
  say: Say;
  /** What this attempt's model calls have used so far. */
  usage(): TokenUsage | undefined;
  /** Sets the metadata of the turn's reply, however the turn ends. */
  annotate(metadata: Metadata): void;
  /** Ends the turn without running the graph, which stays as it is. */
  skip(outcome: TaskOutcome): RunResult;
}

/** For a webhook that replaces one turn's reply: it gets heartbeats and the outcome, and the send does not block. */
export interface ReplyWebhookHooks<State = unknown> {
  heartbeatMs: number;
  /** What to store with a webhook, under the plugin's name, if it is such a callback. */
  recognize(url: string, dialect: DialectName, request: RequestContext): State | undefined;
  /** What changes in the stored state when this request answers a question and brings no webhook of its own. */
  renewal(request: RequestContext): Partial<State>;
  /** The state to keep while a question is open. */
  withoutSecrets(state: State): State;
  /** When the state's credential stops working. */
  expiresAt(state: State): number;
  /** The body and the extra headers with which to post a task. */
  toRequest(state: State, post: { url: string; task: object; taskId: string }, env: Bindings): Promise<CallbackRequest>;
}

export type CallbackRequest = { body: object; headers: Record<string, string> };
