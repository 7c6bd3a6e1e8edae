import { isBlockedPromptError, isEmptyStreamError } from "../upstream/sentences.ts";

/** Reads a provider's error. This is a guess from its words, so it decides only what is tried next, and never what is stored. */

/** A provider refused the messages that it was sent. "bad reply" means that the model's own output was at fault. */
export type Refusal = "too long" | "file" | "filtered" | "reasoning" | "bad reply" | "unexplained";

/** A provider refused something that only the agent's owner can change. */
export type OwnerProblem = "forced tool" | "setup";

const TOO_LONG =
  /context.(length|window|size|limit)|(prompt|input|request|payload|messages?) (is |was |are )?too (long|large)|input token count|too many (input )?tokens|maximum prompt length|string_above_max_length|reduce the length|tokens must be at least 1, got -/i;

const REASONING = /\brs_\w|thinking.{0,3} block|signature.{0,40}thinking|encrypted.content|thought.?signature/i;

const FILTERED =
  /content.?(filter|policy|management|exists risk)|ResponsibleAI|usage polic|invalid_prompt|data_inspection_failed|moderation|safety system|inappropriate content/i;

const BAD_REPLY = /tool_use_failed|failed_generation|output_parse_failed|json_validate_failed/i;

const FORCED_TOOL =
  /tool_choice.{0,80}(not supported|unsupported)|(forces?|forced) tool|not support.{0,40}tool_choice/i;

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join("|"), "i");

const ACCOUNT = anyOf(
  /credit|billing|quota|(usage|spend\w*) limit|insufficient (balance|funds)|arrearage|payment required|budget has been/,
  /api.?key|authorization header|organization|account (has been|is) (suspended|disabled|deactivated|not active)/,
  /FAILED_PRECONDITION|(location|country|region) is not supported|on-demand throughput/,
  /model_not_found|(invalid|unknown|not a valid|work with the specified) model|model (identifier|parameter)/,
  /(model|deployment).{0,80}(not found|not exist|decommissioned|deprecated|retired|not available on your)/,
);

const PARAMETER = anyOf(
  /temperature|top_?[pk]\b|max_?(output_?|completion_)?tokens|_?penalty\W+(is|must|decimal)|stop_sequences|logit_bias|logprobs/,
  /reasoning[._]effort|budget_tokens|thinking mode|response.?(format|schema|mime)|output_config|generation_?config/,
  /tool.?choice|parallel_tool_calls|function_declarations|tools[[.]\d|support tools|invalid schema/,
  /\b(tools|system|metadata)(\.\w+)*: |anthropic-(beta|version)|with cache_control|(instruction|calling) is not enabled/,
  /(unsupported|unknown|unrecognized|not support) (parameter|value|request argument)|extra inputs are not permitted/,
  /property '\w+' is unsupported|(argument|thinking) is not supported/,
);

/** Words of size that may also be about a file or a parameter, and so count only if nothing else explains the error. */
const MAY_BE_TOO_LONG =
  /too (long|large)|too many total|input length|(token|size).{0,60}(exceed|must be <)|exceed.{0,60}token/i;

/** The path of a message within a request, such as `messages.3.content`, `input[2]` or `["messages", 1]`. */
const MESSAGE_PATH = /\b(messages|input|contents)(\.?\[|\.|['"], ?)\d/;

const FILE =
  /(?<![a-z])(image|audio|video|pdf|document|media|mime(type)?|file|download(ing)?|fetch content)s?(?![a-z])/i;

/**
 * A 500 is matched more strictly than by `FILE`, because its text may be an HTML error page, or may quote a reply that
 * could not be parsed.
 */
const FILE_IN_SERVER_ERROR = /^(?!.*(parse input|parsing tool))[^<]*\b(image|audio|video|pdf)/i;

interface ClientError extends Error {
  status?: number;
  statusCode?: number;
  response?: { status?: number };
  $metadata?: { httpStatusCode?: number };
  code?: unknown;
  param?: unknown;
}

/** Returns undefined for an outage, a rate limit, or an error that did not come from a provider. */
export function classifyProviderError(error: unknown, hasFiles: boolean): Refusal | OwnerProblem | undefined {
  if (!(error instanceof Error)) return undefined;
  const { name, message, code, param, ...client }: ClientError = error;
  const status = client.status ?? client.statusCode ?? client.response?.status ?? client.$metadata?.httpStatusCode;
  // A URL in the text is an endpoint, a help page or a caller's link, and may hold any word.
  const words = `${code} ${message}`.replace(/https?:\/\/\S+/g, "");
  const isAboutFile = hasFiles && FILE.test(words);
  if (name === "ContextOverflowError" || status === 413) return "too long";
  // OpenAI reports a request that is larger than a whole minute's limit as a rate limit, but waiting never helps it.
  if (status === 429) return /request too large.*tokens per min/i.test(words) ? "too long" : undefined;
  if (isBlockedPromptError(error)) return "filtered";
  if (isEmptyStreamError(error)) return "unexplained";
  // With no status, the provider's client refused the request before sending it.
  if (status === undefined) return /unsupported|not supported/i.test(words) && isAboutFile ? "file" : undefined;
  // llama.cpp and Ollama refuse a file with a 500, and OpenAI an expired reasoning item with a 404.
  if (status === 500) return hasFiles && FILE_IN_SERVER_ERROR.test(message) ? "file" : undefined;
  if (status === 404 && REASONING.test(words)) return "reasoning";
  // OpenRouter refuses a flagged text with a 403 and an image with a 404, and Gemini an expired file with a 403.
  // An HTML page comes from a proxy, and may hold any word.
  if ([403, 404].includes(status) && !ACCOUNT.test(words) && !words.includes("</"))
    return FILTERED.test(words) ? "filtered" : isAboutFile ? "file" : "setup";
  if ([401, 402, 403, 404].includes(status)) return "setup";
  return [400, 415, 422].includes(status) ? classifyBadRequest(words, param, isAboutFile) : undefined;
}

function classifyBadRequest(words: string, param: unknown, isAboutFile: boolean): Refusal | OwnerProblem {
  if (BAD_REPLY.test(words)) return "bad reply";
  if (TOO_LONG.test(words)) return "too long";
  if (REASONING.test(words)) return "reasoning";
  if (FILTERED.test(words)) return "filtered";
  if (!MESSAGE_PATH.test(`${param} ${words}`)) {
    if (FORCED_TOOL.test(words)) return "forced tool";
    const namesParameter = typeof param === "string" && !/^(messages|input|prompt|url|$)/.test(param);
    if (namesParameter || ACCOUNT.test(words) || PARAMETER.test(words)) return "setup";
  }
  if (isAboutFile) return "file";
  return MAY_BE_TOO_LONG.test(words) ? "too long" : "unexplained";
}

export const isRefusal = (kind: Refusal | OwnerProblem | undefined): kind is Refusal =>
  kind !== undefined && kind !== "setup" && kind !== "forced tool";
