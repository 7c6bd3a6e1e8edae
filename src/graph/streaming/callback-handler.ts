import { BaseCallbackHandler, type HandleLLMNewTokenCallbackFields } from "@langchain/core/callbacks/base";
import { AIMessageChunk } from "@langchain/core/messages";
import type { LLMResult } from "@langchain/core/outputs";
import type { ModelWatcher } from "../history/model-watcher.ts";
import { unusableReply } from "../outcome/from-messages.ts";
import { OUTCOME_TOOL } from "../outcome/outcome.ts";
import type { TaskReporter } from "../turn/scope.ts";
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

/** A model call that may be writing the answer. */
interface Candidate {
  /** Absent for a tagged call, whose text is the answer as it stands. */
  content?: AnswerParser;
  /** The structured-output tool calls, by their index. */
  calls: Map<number | undefined, AnswerParser>;
}

/** LangChain drops a streamed refusal's words. Thrown for a stream that held nothing, so that the step runs again without one. */
export class EmptyStreamError extends Error {}

/** Watches a run's models and tools: streams the answer, reports tool calls and counts tokens. */
export class RunCallbackHandler extends BaseCallbackHandler {
  override readonly name = "a2a_run_observer";
  override readonly awaitHandlers = true;
  override readonly raiseError = true;
  readonly usage: TokenUsage = { modelCalls: 0, inputTokens: 0, outputTokens: 0 };
  readonly #listener: RunListener;
  readonly #structured: boolean;
  readonly #models: ModelWatcher;
  readonly #candidates = new Map<string, Candidate>();
  /** Tool runs and whatever runs inside them, each with its tool's name. */
  readonly tools = new Map<string, string>();
  /** The model call that the streamed answer comes from. */
  #speaker: string | undefined;
  #mayStream = true;

  /** `structured` says whether the graph's outcome can come from structured output. */
  constructor(listener: RunListener, structured: boolean, models: ModelWatcher) {
    super();
    this.#models = models;
    this.#listener = listener;
    this.#structured = structured;
  }

  get lc_prefer_streaming(): boolean {
    return this.#mayStream && this.#listener.hasSubscribers && this.#candidates.size > 0;
  }

  override handleChainStart(_chain: unknown, _inputs: unknown, runId: string, parentRunId?: string): void {
    const tool = this.tools.get(parentRunId ?? "");
    if (tool) this.tools.set(runId, tool);
  }

  override handleToolStart(
    _tool: unknown,
    _input: string,
    runId: string,
    _parentRunId?: string,
    _tags?: string[],
    _metadata?: unknown,
    name = "a tool",
  ): void {
    this.tools.set(runId, name);
    this.#models.last = undefined;
    this.#listener.progress(`Calling ${name}…`);
  }

  override handleChatModelStart(
    _model: unknown,
    _messages: unknown,
    runId: string,
    parentRunId?: string,
    _extra?: unknown,
    tags: string[] = [],
    metadata: Record<string, unknown> = {},
  ): void {
    this.usage.modelCalls++;
    this.#models.started(runId, String(metadata.langgraph_checkpoint_ns));
    const inner = this.tools.has(parentRunId ?? "") || String(metadata.langgraph_checkpoint_ns).includes("|");
    const silenced = tags.includes("nostream") || tags.includes("langsmith:nostream");
    if (tags.includes(ANSWER_TAG)) {
      this.#candidates.set(runId, { calls: new Map() });
    } else if (this.#structured && !inner && !silenced) {
      this.#candidates.set(runId, { content: new AnswerParser(), calls: new Map() });
    }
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
    const content = message?.text ?? token;
    // A tagged call that opens with a brace is writing structured output after all.
    if (this.#speaker !== runId && content.trimStart().startsWith("{")) candidate.content ??= new AnswerParser();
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
    const reply = this.#models.ended(runId, output);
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
    throw new EmptyStreamError("The model streamed an empty reply.");
  }

  override handleLLMError(error: unknown, runId: string): void {
    this.#candidates.delete(runId);
    this.#models.failed(runId, error);
  }
}
