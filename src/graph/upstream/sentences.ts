/** The English sentences by which LangChain reports what it has no field for. */

/** The reply that `modelRetryMiddleware` makes of its last error. It quotes the provider, and so perhaps a key. */
export const isRetryMiddlewareFailure = (text: string): boolean =>
  /^Model call failed after \d+ attempts? with /.test(text);

/** The tool result that `toolCallLimitMiddleware` gives in place of a call. */
export const isToolCallLimitResult = (text: string): boolean => text.startsWith("Tool call limit exceeded");

/** The error that OpenAI's client throws for structured output that was cut off. */
export const isLengthLimitError = (error: unknown): boolean => String(error).includes("length limit was reached");

/** The errors that Google's clients throw for a prompt that was blocked, which Gemini reports with a 200. */
export const isBlockedPromptError = (error: unknown): boolean => /Prompt blocked: |Block reason: /.test(String(error));

/** The error for a stream with no chunk at all. Gemini's client makes such a stream of a blocked prompt. */
export const isEmptyStreamError = (error: unknown): boolean =>
  String(error).includes("Received empty response from chat model call");

/** An approval's description without the default of `humanInTheLoopMiddleware`, which only repeats the call. */
export const withoutDefaultDescription = (description: string): string =>
  description.replace(/\s*Tool: .*\nArgs: .*/s, "").replace("Tool execution requires approval", "");
