import { CallbackManager } from "@langchain/core/callbacks/manager";
import { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { type BaseMessage, coerceMessageLikeToMessage } from "@langchain/core/messages";
import type { ChatGeneration, LLMResult } from "@langchain/core/outputs";
import { type Runnable, type RunnableConfig, RunnableWithFallbacks } from "@langchain/core/runnables";
import { AsyncLocalStorageProviderSingleton } from "@langchain/core/singletons";
import { mendAfterMiddleware, withoutMending } from "./refusal-handlers.ts";
import { isRetryMiddlewareFailure } from "./sentences.ts";

/** One call of a chat model by a graph. */
export interface ModelCall<Reply> {
  messages: BaseMessage[];
  /** The checkpoint namespace of the node's run that makes the call. */
  nodeRun: string;
  /** The names of the node and the model. */
  names(): unknown[];
  send(messages: BaseMessage[]): Promise<Reply>;
}

/** A run puts this in its `configurable`, under `MODEL_HOOKS`, to have a say in every model call within it. */
export interface ModelHooks {
  call<Reply>(call: ModelCall<Reply>): Promise<Reply>;
  /** Whether a reply was streamed and held nothing. LangChain drops the words of a streamed refusal. */
  isEmptyStream(reply: BaseMessage): boolean;
}

export const MODEL_HOOKS = "__a2a_model_hooks";

/** LangChain has no hooks for what follows, so its classes are patched. Each patch has a test that fails without it. */
export function patchLangChain(): void {
  interceptModelCalls();
  letFallbacksSeeRefusals();

  // Background callbacks share one queue for the whole isolate, which stalls for good if an object is reset in one of them.
  const { addHandler } = CallbackManager.prototype;
  CallbackManager.prototype.addHandler = function (handler, inherit) {
    handler.awaitHandlers = true;
    addHandler.call(this, handler, inherit);
  };

  // The Vertex AI client calls `fetch` as a method of its own, which workerd refuses as an "Illegal invocation".
  const nativeFetch = globalThis.fetch;
  globalThis.fetch = (...args) => nativeFetch(...args);
}

/** The run's hooks, and what names the call within that run. Gives nothing for a model that is called outside a turn. */
function callContext(
  model: BaseChatModel,
  options: unknown,
): ({ hooks: ModelHooks } & Pick<ModelCall<unknown>, "nodeRun" | "names">) | undefined {
  const given = options as RunnableConfig | undefined;
  const config: RunnableConfig | undefined = given?.configurable?.[MODEL_HOOKS]
    ? given
    : AsyncLocalStorageProviderSingleton.getRunnableConfig();
  const hooks: ModelHooks | undefined = config?.configurable?.[MODEL_HOOKS];
  const names = (): unknown[] => {
    const { ls_provider, ls_model_name = Reflect.get(model, "model") } = model.getLsParams({});
    return [config?.metadata?.langgraph_node, ls_provider, ls_model_name];
  };
  return hooks && { hooks, nodeRun: String(config?.configurable?.checkpoint_ns), names };
}

/** Every way to call a chat model ends in `generate` or in `_streamIterator`. */
function interceptModelCalls(): void {
  const { generate, _streamIterator } = BaseChatModel.prototype;

  BaseChatModel.prototype.generate = function (prompts, options, callbacks) {
    const [context, [prompt, ...others]] = [callContext(this, options), prompts];
    if (!context || !prompt || others.length > 0) return generate.call(this, prompts, options, callbacks);
    const { hooks } = context;
    const send = async (messages: BaseMessage[]): Promise<LLMResult> => {
      const result = await generate.call(this, [messages], options, callbacks);
      const reply = (result.generations[0]?.[0] as ChatGeneration | undefined)?.message;
      // After an empty stream the turn no longer asks for streams, so the second reply has a refusal's words.
      return reply && hooks.isEmptyStream(reply) ? generate.call(this, [messages], options, callbacks) : result;
    };
    return hooks.call({ ...context, messages: prompt.map(coerceMessageLikeToMessage), send });
  };

  BaseChatModel.prototype._streamIterator = async function* (input, options) {
    const context = callContext(this, options);
    if (!context) return yield* _streamIterator.call(this, input, options);
    const messages = (BaseChatModel as unknown as PromptReader)._convertInputToPromptValue(input).toChatMessages();
    // A provider refuses a request before its first chunk, and only until then can a stream be tried again.
    const { first, rest } = await context.hooks.call({
      ...context,
      messages,
      send: async (mended) => {
        const rest = _streamIterator.call(this, mended, options);
        return { first: await rest.next(), rest };
      },
    });
    try {
      if (!first.done) yield first.value;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  };
}

type PromptReader = { _convertInputToPromptValue(input: unknown): { toChatMessages(): BaseMessage[] } };

/** In `withFallbacks`, only the last choice has its requests mended. A refusal of any other leads to the next. */
function letFallbacksSeeRefusals(): void {
  const { runnables } = RunnableWithFallbacks.prototype;
  RunnableWithFallbacks.prototype.runnables = function* () {
    const choices = [...runnables.call(this)];
    for (const choice of choices.slice(0, -1)) {
      yield {
        invoke: (input, options) => withoutMending(() => choice.invoke(input, options)),
        stream: (input, options) => withoutMending(() => choice.stream(input, options)),
        batch: (inputs, options) => withoutMending(() => choice.batch(inputs, options)),
      } as Pick<Runnable, "invoke" | "stream" | "batch"> as Runnable;
    }
    yield* choices.slice(-1);
  };
}

const wrappedAgentNodes = new WeakSet<object>();

/** The node `model_request` of `createAgent` holds nothing but the model call and the `wrapModelCall` middleware around it. */
export function letMiddlewareSeeRefusals(nodes: Record<string, { bound?: Runnable }>): void {
  const node = nodes.model_request?.bound;
  if (!node || !("setState" in node) || wrappedAgentNodes.has(node)) return;
  wrappedAgentNodes.add(node);
  const invoke = node.invoke.bind(node);
  const gaveUp = (commands: unknown): boolean =>
    isRetryMiddlewareFailure(
      (commands as { update?: { messages?: BaseMessage[] } }[])[0]?.update?.messages?.[0]?.text ?? "",
    );
  node.invoke = (input, options) => mendAfterMiddleware(() => invoke(input, options), gaveUp);
}
