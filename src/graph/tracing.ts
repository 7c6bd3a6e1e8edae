import * as workers from "cloudflare:workers";
import { BaseCallbackHandler } from "@langchain/core/callbacks/base";
import type { AIMessage } from "@langchain/core/messages";
import type { ChatGeneration, LLMResult } from "@langchain/core/outputs";
import { isGraphBubbleUp } from "@langchain/langgraph";
import type { ToolRun } from "./turn/scope.ts";

/** Spans for Workers' tracing, named as in OpenTelemetry's GenAI conventions. They hold no content. */

/** An older runtime does not export `tracing`. */
const { tracing } = workers as Partial<typeof workers>;

const errorType = (error: unknown): string => (error instanceof Error ? error.name : "_OTHER");

export function traceTurn<Result>(
  about: () => { agent: string; contextId: string },
  run: () => Promise<Result>,
): Promise<Result> {
  if (!tracing?.getActiveSpan?.()?.isTraced) return run();
  const { agent, contextId } = about();
  return tracing.enterSpan(`invoke_agent ${agent}`, (span) => {
    span.setAttributes({
      "gen_ai.operation.name": "invoke_agent",
      "gen_ai.agent.name": agent,
      "gen_ai.conversation.id": contextId,
    });
    return run().catch((error) => {
      span.setAttribute("error.type", errorType(error));
      throw error;
    });
  });
}

/**
 * Returns the handler that traces models and tools, if the run is being traced. It reads `tools`, so it must be listed
 * after the handler that fills that map.
 */
export const tracingCallbacks = (tools: ReadonlyMap<string, ToolRun>): BaseCallbackHandler[] =>
  tracing?.getActiveSpan?.()?.isTraced ? [new SpanHandler(tools)] : [];

class SpanHandler extends BaseCallbackHandler {
  override readonly name = "a2a_spans";
  override readonly awaitHandlers = true;
  readonly #tools: ReadonlyMap<string, ToolRun>;
  readonly #spans = new Map<string, Span | undefined>();

  constructor(tools: ReadonlyMap<string, ToolRun>) {
    super();
    this.#tools = tools;
  }

  override handleChatModelStart(
    ...[, , runId, , , , metadata]: Parameters<NonNullable<BaseCallbackHandler["handleChatModelStart"]>>
  ): void {
    const model = metadata?.ls_model_name as string | undefined;
    const provider = metadata?.ls_provider as string | undefined;
    this.#start(runId, "chat", model, { "gen_ai.request.model": model, "gen_ai.provider.name": provider });
  }

  override handleLLMEnd({ generations }: LLMResult, runId: string): void {
    const usage = ((generations[0]?.[0] as ChatGeneration | undefined)?.message as AIMessage | undefined)
      ?.usage_metadata;
    this.#end(runId, {
      "gen_ai.usage.input_tokens": usage?.input_tokens,
      "gen_ai.usage.output_tokens": usage?.output_tokens,
    });
  }

  override handleLLMError(error: unknown, runId: string): void {
    this.#end(runId, { "error.type": errorType(error) });
  }

  override handleToolStart(_tool: unknown, _input: string, runId: string): void {
    const { name, callId } = this.#tools.get(runId) ?? {};
    this.#start(runId, "execute_tool", name, { "gen_ai.tool.name": name, "gen_ai.tool.call.id": callId });
  }

  override handleToolEnd(_output: unknown, runId: string): void {
    this.#end(runId, {});
  }

  /** LangGraph pauses a tool by throwing, and that is not recorded as an error. */
  override handleToolError(error: unknown, runId: string): void {
    this.#end(runId, isGraphBubbleUp(error) ? {} : { "error.type": errorType(error) });
  }

  #start(runId: string, operation: string, subject: string | undefined, attributes: Attributes): void {
    const span = tracing?.startSpan(subject ? `${operation} ${subject}` : operation);
    this.#spans.set(runId, span?.setAttributes({ "gen_ai.operation.name": operation, ...attributes }));
  }

  #end(runId: string, attributes: Attributes): void {
    this.#spans.get(runId)?.setAttributes(attributes).end();
    this.#spans.delete(runId);
  }
}

type Attributes = Record<string, string | number | undefined>;
