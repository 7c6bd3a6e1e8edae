import { BaseCallbackHandler, type HandleLLMNewTokenCallbackFields } from "@langchain/core/callbacks/base";
import type { Serialized } from "@langchain/core/load/serializable";
import { AIMessageChunk } from "@langchain/core/messages";
import type { LLMResult } from "@langchain/core/outputs";
import type { ChainValues } from "@langchain/core/utils/types";
import { START } from "@langchain/langgraph";
import type { ModelWatcher } from "../model-calls/model-watcher.ts";
import { unusableReply } from "../outcome/from-messages.ts";
import { OUTCOME_TOOL } from "../outcome/outcome.ts";
import type { TaskReporter, ToolRun } from "../turn/scope.ts";
import { AnswerParser } from "./answer-parser.ts";

/**
 * Marks a model call whose text is the answer, so that it streams to the caller token by token.
 *
 * @example
 * const reply = await model.invoke(state.messages, { tags: [ANSWER_TAG] });
 */
export const ANSWER_TAG = "a2a:answer";

/** The names that LangChain gives a tool that only carries structured output. */
const OUTPUT_TOOL = new RegExp(`^(${OUTCOME_TOOL}|extract(-\\d+)?)$`);

export interface RunListener extends TaskReporter {
  /** Whether anyone is streaming the task. If no one is, models are not asked to stream. */
  readonly hasSubscribers: boolean;
  /** The next piece of the answer. `first` discards what was sent before. */
  answer(text: string, first: boolean): void;
}

export interface TokenUsage {
  modelCalls: number;
  inputTokens: number;
  outputTokens: number;
}

/** Which of the top graph's model calls stream, beside those with `ANSWER_TAG`: all, those that write an outcome, or none. */
export type StreamingMode = "tokens" | "outcomes" | "tagged" | "off";

/** Middleware's hooks call a model for their own ends. */
const SIDE_NODE = /\.(before|after)_(agent|model)$/;

const UNDECIDED = /^\s*(\[\s*|`{1,3}|```j?s?o?n?\s*)?$/;
const OPENS_JSON = /^\s*(\{|\[\s*[{"]|```json\s*\{)/;

/** A model call that may be writing the answer. */
interface Candidate {
  /** Absent where the text is the answer as it stands. */
  content?: AnswerParser;
  /** The text so far, until it is known to be no JSON. */
  held?: string;
  /** The structured-output tool calls, by their index. */
  calls: Map<number | undefined, AnswerParser>;
}

/** Watches a run's nodes, models and tools: streams the answer, reports tool calls and counts tokens. */
export class RunCallbackHandler extends BaseCallbackHandler {
  override readonly name = "a2a_run_observer";
  override readonly awaitHandlers = true;
  override readonly raiseError = true;
  readonly usage: TokenUsage = { modelCalls: 0, inputTokens: 0, outputTokens: 0 };
  /** Called with its namespace before any of a node's code runs. A second handler would cost every callback its dispatch. */
  onNodeStart: ((nodeNs: string) => void) | undefined;
  readonly #listener: RunListener;
  readonly #mode: StreamingMode;
  readonly #models: ModelWatcher;
  readonly #candidates = new Map<string, Candidate>();
  /** Tool runs and whatever runs inside them, each with its tool call. */
  readonly tools = new Map<string, ToolRun>();
  /** The latest run of each node, by its namespace. A retry is a new run. */
  readonly nodeRuns = new Map<unknown, string>();
  /** The tool that each call is for. LangChain tells a callback only of tools that are functions. */
  readonly #toolNames = new Map<string | undefined, string>();
  /** The model call that the streamed answer comes from. */
  #speaker: string | undefined;
  #mayStream = true;

  constructor(listener: RunListener, mode: StreamingMode, models: ModelWatcher) {
    super();
    this.#models = models;
    this.#listener = listener;
    this.#mode = mode;
  }

  get lc_prefer_streaming(): boolean {
    return this.#mayStream && this.#listener.hasSubscribers && this.#candidates.size > 0;
  }

  override handleChainStart(
    _chain: unknown,
    inputs: ChainValues,
    runId: string,
    parentRunId?: string,
    tags: string[] = [],
    metadata: Record<string, unknown> = {},
  ): void {
    if (tags.some((tag) => tag.startsWith("graph:step:"))) {
      this.nodeRuns.set(metadata.langgraph_checkpoint_ns, runId);
      if (metadata.langgraph_node !== START) this.onNodeStart?.(String(metadata.langgraph_checkpoint_ns));
    }
    const last = Array.isArray(inputs?.messages) ? inputs.messages.at(-1) : undefined;
    for (const call of [inputs?.lg_tool_call ?? last?.tool_calls ?? []].flat())
      this.#toolNames.set(call?.id, call?.name);
    const tool = this.tools.get(parentRunId ?? "");
    if (tool) this.tools.set(runId, tool);
  }

  override handleToolStart(
    tool: Serialized,
    _input: string,
    runId: string,
    _parentRunId?: string,
    _tags?: string[],
    _metadata?: unknown,
    runName?: string,
    callId?: string,
  ): void {
    const name = runName ?? this.#toolNames.get(callId) ?? tool.id.at(-1) ?? "a tool";
    this.tools.set(runId, { name, callId });
    this.#models.last = undefined;
    this.#listener.progress(`Calling ${name}…`);
  }

  override handleChatModelStart(
    _model: unknown,
    _messages: unknown,
    runId: string,
    parentRunId?: string,
    extra?: { options?: object },
    tags: string[] = [],
    metadata: Record<string, unknown> = {},
  ): void {
    this.usage.modelCalls++;
    const inner = this.tools.has(parentRunId ?? "") || String(metadata.langgraph_checkpoint_ns).includes("|");
    const silenced = tags.includes("nostream") || tags.includes("langsmith:nostream");
    if (this.#mode === "off") return;
    const tagged = tags.includes(ANSWER_TAG);
    if (!tagged && (inner || silenced || this.#mode === "tagged")) return;
    if (!tagged && this.#mode === "tokens" && (metadata.lc_source || SIDE_NODE.test(String(metadata.langgraph_node))))
      return;
    const writesJson = this.#mode === "outcomes" || "ls_structured_output_format" in (extra?.options ?? {});
    this.#candidates.set(runId, {
      content: writesJson && !tagged ? new AnswerParser() : undefined,
      calls: new Map(),
      held: "",
    });
  }

  override handleLLMNewToken(
    token: string,
    _index: unknown,
    runId: string,
    _parentRunId?: string,
    _tags?: string[],
    fields?: HandleLLMNewTokenCallbackFields,
  ): void {
    const candidate = this.#candidates.get(runId);
    if (!candidate) return;
    const message = fields?.chunk && "message" in fields.chunk ? fields.chunk.message : undefined;
    let content = message?.text ?? token;
    if (!candidate.content && candidate.held !== undefined) {
      // Its first characters show whether it is writing JSON after all.
      candidate.held += content;
      content = UNDECIDED.test(candidate.held) ? "" : candidate.held;
      if (content) candidate.held = undefined;
      if (OPENS_JSON.test(content)) candidate.content = new AnswerParser();
    }
    let text = candidate.content?.push(content) ?? content;
    for (const call of (AIMessageChunk.isInstance(message) && message.tool_call_chunks) || []) {
      if (OUTPUT_TOOL.test(call.name ?? "")) candidate.calls.set(call.index, new AnswerParser());
      text += candidate.calls.get(call.index)?.push(call.args ?? "") ?? "";
    }
    // Of calls that run side by side, the first to speak keeps the floor.
    if (!text || (this.#speaker !== runId && this.#candidates.has(this.#speaker ?? ""))) return;
    this.#listener.answer(text, this.#speaker !== runId);
    this.#speaker = runId;
  }

  override handleLLMEnd(output: LLMResult, runId: string, parentRunId?: string): void {
    const askedToStream = this.lc_prefer_streaming && !this.tools.has(parentRunId ?? "");
    this.#candidates.delete(runId);
    const reply = this.#models.ended(output);
    this.usage.inputTokens += reply?.usage_metadata?.input_tokens ?? 0;
    this.usage.outputTokens += reply?.usage_metadata?.output_tokens ?? 0;
    if (
      !askedToStream ||
      !AIMessageChunk.isInstance(reply) ||
      reply.tool_calls?.length ||
      !unusableReply(reply)?.silent
    )
      return;
    this.#mayStream = false;
    this.#models.emptyStreams.add(reply);
  }

  override handleLLMError(error: unknown, runId: string): void {
    this.#candidates.delete(runId);
    this.#models.last = { error };
  }
}
