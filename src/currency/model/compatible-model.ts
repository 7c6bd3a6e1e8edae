import type { CallbackManagerForLLMRun } from "@langchain/core/callbacks/manager";
import type { BaseMessage } from "@langchain/core/messages";
import type { ChatResult } from "@langchain/core/outputs";
import { ChatOpenAICompletions, type OpenAIClient } from "@langchain/openai";

type Request = OpenAIClient.Chat.ChatCompletionCreateParams;

type RequestOptions = OpenAIClient.RequestOptions & { history?: BaseMessage[] };

/** Chat completions as other providers serve them, which differ from OpenAI in what they want sent. */
export class CompatibleCompletions extends ChatOpenAICompletions {
  #forcesTools = true;

  override _generate(
    history: BaseMessage[],
    options: this["ParsedCallOptions"],
    run?: CallbackManagerForLLMRun,
  ): Promise<ChatResult> {
    return super._generate(history, { ...options, options: { ...options.options, history } as RequestOptions }, run);
  }

  override async completionWithRetry(
    request: Request,
    { history = [], ...options }: RequestOptions = {},
  ): Promise<never> {
    const messages = request.messages.map((message, index) => withProviderFields(message, history[index]));
    const send = (tool_choice: Request["tool_choice"]): Promise<never> =>
      super.completionWithRetry({ ...request, messages, tool_choice } as never, options) as Promise<never>;
    if (!this.#forcesTools) return send(undefined);
    return send(request.tool_choice).catch(async (error) => {
      // Reasoning models, among others, refuse to be forced.
      if (![400, 404, 422].includes(error.status) || !/tool.?choice/i.test(`${error.param} ${error.message}`))
        throw error;
      this.#forcesTools = false;
      return send(undefined);
    });
  }
}

/** DeepSeek wants its `reasoning_content` back, and Gemini the `thought_signature` on its calls. LangChain sends neither. */
function withProviderFields(sent: Request["messages"][number], message: BaseMessage | undefined): object {
  if (sent.role !== "assistant") return sent;
  const { reasoning_content, tool_calls: received = [] } = message?.additional_kwargs ?? {};
  const tool_calls = sent.tool_calls?.map((call) => {
    const { extra_content } = (received.find(({ id }) => id === call.id) ?? {}) as { extra_content?: object };
    return { ...call, extra_content };
  });
  return { ...sent, tool_calls, reasoning_content: reasoning_content ?? undefined };
}
