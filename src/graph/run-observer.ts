import { BaseCallbackHandler, type CallbackHandlerMethods } from "@langchain/core/callbacks/base";
import { AIMessageChunk } from "@langchain/core/messages";
import type { LLMResult } from "@langchain/core/outputs";
import { GraphInterrupt, isInvalidResume, START } from "@langchain/langgraph";
import type { SqliteSaver } from "../checkpoint/saver.ts";
import type { TokenUsage } from "../protocol/model.ts";
import type { ModelWatcher } from "./model-calls/model-watcher.ts";
import { unusableReply } from "./outcome/from-messages.ts";
import type { AnswerStreamer } from "./streaming/answer-streamer.ts";
import type { TurnScope } from "./turn/scope.ts";
import { describeModelCall, startedNode, toolCallsIn } from "./upstream/private-names.ts";
import { isEmptyStreamError } from "./upstream/sentences.ts";
import { RunWaits } from "./waits/run-waits.ts";

type Arguments<Name extends keyof CallbackHandlerMethods> = Parameters<NonNullable<CallbackHandlerMethods[Name]>>;

type Observers = { scope: TurnScope; saver: SqliteSaver; models: ModelWatcher; streamer: AnswerStreamer };

/** Passes LangChain's callbacks on to the parts of a run that need them. It is one handler, since each handler adds to the cost of every callback. */
export class RunObserver extends BaseCallbackHandler {
  override readonly name = "a2a_run_observer";
  override readonly raiseError = true;
  readonly usage: TokenUsage = { modelCalls: 0, inputTokens: 0, outputTokens: 0 };
  /** The error with which an interrupt's schema refused an answer inside a tool. */
  refusedAnswer: unknown;
  readonly #to: Observers;
  /** The tool that each call is for. LangChain names a tool to a callback only if that tool is a function. */
  readonly #toolNames = new Map<string | undefined, string | undefined>();
  #hadEmptyStream = false;

  constructor(observers: Observers) {
    super();
    this.#to = observers;
  }

  /** LangChain reads this to decide whether a model is asked to stream. */
  get lc_prefer_streaming(): boolean {
    return !this.#hadEmptyStream && this.#to.streamer.wantsTokens;
  }

  // LangChain's type for this callback lists its arguments in another order than the one in which they come.
  override handleChainStart(
    _chain: unknown,
    input: Record<string, unknown>,
    runId: string,
    parentRunId = "",
    tags: string[] = [],
    metadata = {},
  ): void {
    const { scope, saver } = this.#to;
    const node = startedNode(tags, metadata);
    if (node) scope.nodeRuns.set(node.ns, runId);
    if (node && node.name !== START) saver.nodeStarts(node.ns, node.name);
    for (const call of toolCallsIn(input)) this.#toolNames.set(call?.id, call?.name);
    const tool = scope.tools.get(parentRunId);
    if (tool) scope.tools.set(runId, tool);
  }

  override handleChainEnd(_output: unknown, runId: string): void {
    RunWaits.of(this.#to.scope).nodeEnded(runId);
  }

  override handleToolStart(...[tool, , runId, parentRunId, , , runName, callId]: Arguments<"handleToolStart">): void {
    const { scope, models } = this.#to;
    const name = runName ?? this.#toolNames.get(callId) ?? tool.id.at(-1) ?? "a tool";
    scope.tools.set(runId, { name, callId, parentRunId, isBusy: true });
    models.last = undefined;
    scope.reporter.progress(scope.options.say("calling", { tool: name }));
  }

  override handleToolEnd(_output: unknown, runId: string): void {
    const tool = this.#to.scope.tools.get(runId);
    if (tool) tool.isBusy = false;
  }

  override handleToolError(error: unknown, runId: string): void {
    this.handleToolEnd(error, runId);
    if (!isInvalidResume(error)) return;
    // A tool node would give this error to the model. An empty interrupt passes that node, and leaves the question open.
    this.refusedAnswer = error;
    throw new GraphInterrupt([]);
  }

  override handleChatModelStart(
    ...[, , runId, parentRunId = "", extra, tags = [], metadata = {}]: Arguments<"handleChatModelStart">
  ): void {
    this.usage.modelCalls++;
    const traits = describeModelCall(tags, metadata, extra?.options as object);
    this.#to.streamer.callStarted(runId, tags, {
      ...traits,
      isInSubgraph: traits.isInSubgraph || this.#to.scope.tools.has(parentRunId),
    });
  }

  override handleLLMNewToken(...[token, , runId, , , fields]: Arguments<"handleLLMNewToken">): void {
    this.#to.streamer.token(
      runId,
      token,
      fields?.chunk && "message" in fields.chunk ? fields.chunk.message : undefined,
    );
  }

  override handleLLMEnd(output: LLMResult, runId: string, parentRunId = ""): void {
    const { scope, models, streamer } = this.#to;
    const askedToStream = this.lc_prefer_streaming && !scope.tools.has(parentRunId);
    streamer.callEnded(runId);
    const reply = models.ended(output);
    this.usage.inputTokens += reply?.usage_metadata?.input_tokens ?? 0;
    this.usage.outputTokens += reply?.usage_metadata?.output_tokens ?? 0;
    if (
      askedToStream &&
      AIMessageChunk.isInstance(reply) &&
      !reply.tool_calls?.length &&
      unusableReply(reply, scope.options.say)?.silent
    ) {
      this.#hadEmptyStream = true;
      models.emptyStreams.add(reply);
    }
  }

  override handleLLMError(error: unknown, runId: string): void {
    this.#to.streamer.callEnded(runId);
    this.#to.models.last = { error };
    // The call is made again, and a reply that is not streamed names the cause.
    if (isEmptyStreamError(error)) this.#hadEmptyStream = true;
  }
}
