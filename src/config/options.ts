import type { IndexConfig } from "@langchain/langgraph-checkpoint";
import type { RunConfig } from "../graph/definition.ts";
import type { Outcome } from "../graph/outcome/outcome.ts";
import type { TurnRequest } from "../graph/turn/request.ts";
import type { Plugin } from "../plugin/hooks.ts";
import type { Card } from "../protocol/card.ts";
import type { Caller, Claims } from "../protocol/model.ts";
import type { TurnEnd } from "../protocol/owner-api.ts";
import type { Texts } from "../protocol/sentences.ts";

/** A compiled `StateGraph`, `createAgent(…)`, `createReactAgent(…)` or an `entrypoint`. */
export interface RunnableGraph<Input = never, Result = unknown> {
  invoke(input: Input, config?: never): Promise<Result>;
}

/** Naming `Env` in a call keeps TypeScript from inferring the graph, whose input is then not checked. */
type InputOf<Graph extends RunnableGraph> = [Parameters<Graph["invoke"]>[0]] extends [never]
  ? unknown
  : Parameters<Graph["invoke"]>[0];

type Awaitable<T> = T | Promise<T>;

export interface AgentOptions<Env = Record<string, unknown>, Graph extends RunnableGraph = RunnableGraph> {
  card: Card | ((env: Env) => Card);
  /** Builds a conversation's graph, which is cached while it is in use. Its checkpointer is replaced by the conversation's. */
  graph: (env: Env) => Awaitable<Graph>;
  /** The graph's input for a message. Default: one human message, appended to `messages`. */
  input?: (request: TurnRequest) => Awaitable<InputOf<Graph>>;
  /** The outcome for the graph's result; a string is a completed answer. Default: see docs/graphs.md. */
  output?: (result: Awaited<ReturnType<Graph["invoke"]>>) => Awaitable<Outcome | string>;
  /** The rest of each run's config, such as `recursionLimit`, `context`, `callbacks` and a `store`. */
  config?: RunConfig | ((env: Env, request: TurnRequest) => Awaitable<RunConfig>);
  /**
   * `tokens` streams what the top graph's model writes. `off` sends only the final answer, after any guard.
   * Default: a call streams only if it is known to be the answer.
   */
  streaming?: "tokens" | "off";
  /**
   * When a model's provider refuses a call, tries it again with a mended copy of its messages. The graph's
   * state is never changed. With `false`, requests go out exactly as the graph made them. Default: true.
   */
  historyRepair?: boolean;
  /** Lets the long-term store search by meaning: LangGraph's `{ dims, embeddings, fields }`. */
  storeIndex?: IndexConfig | ((env: Env) => IndexConfig);
  /** What authenticated callers see in place of, or beside, the public card's fields. */
  extendedCard?: Partial<Card> | ((env: Env, caller: Caller) => Partial<Card>);
  /** Your own way to recognise callers. Return a stable name for the caller, or nothing for one that you do not know. */
  authenticate?: (request: Request, env: Env) => Awaitable<string | null | undefined>;
  /**
   * Makes `getTurn(config).callerContext` for a turn, as JSON. It is kept until the turn ends, and never enters a task,
   * a checkpoint, a log or a trace. `token` is the Bearer token, unless that is an API key. The request's body has been read.
   */
  callerContext?: (asking: { caller: Caller; claims: Claims; token?: string; request: Request }, env: Env) => unknown;
  /** Runs at least once after each turn, and when a paused task is canceled. If it throws, it is tried again. */
  onTurnEnd?: (end: TurnEnd, env: Env) => unknown;
  /** The library's own sentences by language, such as `{ de }` from `langgraph-a2a-worker/texts`. Default: English. */
  texts?: Record<string, Texts>;
  /** Optional parts of this library, each from a subpath of its own. */
  plugins?: Plugin[];
  /** Serves a chat page to a browser at the agent's URL. Default: true. */
  page?: boolean;
  /** The origins whose pages may call the agent, such as `https://app.example.com`, or `*`. Default: none. */
  allowedOrigins?: string[];
  /** Adds each message's and reply's text to the turn's log line. Default: false. */
  logText?: boolean;
  /**
   * How long an A2A 0.3 call that does not say whether to block is kept waiting. After that it is told to
   * send any message for the answer. Set it to 55 for Joule, which waits a minute. It also shortens an
   * MCP call's wait. Default: no limit.
   */
  replyWithinSeconds?: number;
  /** Refuses a finished task's id in A2A 0.3 too. Default: it starts a new task, which Joule needs. */
  strictTaskIds?: boolean;
  /** How long a turn may run. Default: 300. At most 900. */
  deadlineSeconds?: number;
  /** How long an idle conversation is kept; `Infinity` keeps it. Default: 30. */
  retentionDays?: number;
  /** How many messages may wait in one conversation. Default: 32. */
  maxQueuedMessages?: number;
  /** How many turns one isolate runs at once. Others wait, on disk. Default: 200. */
  maxRunningTurns?: number;
  /** How many turns may wait in one isolate. Past that, a message gets 429 and is not stored. Default: 1,000. */
  maxWaitingTurns?: number;
  /** The largest request body. Default: 10 MB. At most 20 MB. */
  maxBodyBytes?: number;
}
