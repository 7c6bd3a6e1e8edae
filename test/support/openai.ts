/** A stand-in for OpenAI's chat completions: its wire format, streamed or not, and its refusals. */

export const openAiError = (status, message, code = null, headers = {}) =>
  Response.json({ error: { message, type: "invalid_request_error", param: null, code } }, { status, headers });

export const toolCall = (name, args) => ({
  id: `call_${crypto.randomUUID().replaceAll("-", "").slice(0, 24)}`,
  type: "function",
  function: { name, arguments: typeof args === "string" ? args : JSON.stringify(args) },
});

export const calling = (name, args) => ({ tool_calls: [toolCall(name, args)] });

export const contentOf = ({ content }) =>
  Array.isArray(content) ? content.map(({ text }) => text).join("\n") : content;

function strictProblem(schema) {
  if (typeof schema !== "object" || schema === null) return undefined;
  if (schema.type === "object") {
    if (schema.additionalProperties !== false)
      return "'additionalProperties' is required to be supplied and to be false.";
    const missing = Object.keys(schema.properties ?? {}).find((key) => !schema.required?.includes(key));
    if (missing) return `'required' must include every key in properties. Missing '${missing}'.`;
  }
  return Object.values(schema).map(strictProblem).find(Boolean);
}

/** The characters that the stand-in's model can read at once. */
export const CONTEXT_LENGTH = 200_000;

function messageProblem({ role, content, tool_calls, refusal }) {
  if (Array.isArray(content) && content.length === 0) return "Invalid 'content': empty array.";
  if (role === "assistant" && content == null && !tool_calls && !refusal)
    return "Invalid value for 'content': expected a string, got null.";
  if (tool_calls?.length === 0) return "Invalid 'tool_calls': empty array.";
  const ids = (tool_calls ?? []).map(({ id }) => id);
  if (ids.some((id) => !id || id.length > 40)) return "Invalid 'tool_calls[].id': expected 1 to 40 characters.";
  if (new Set(ids).size < ids.length) return "Invalid parameter: duplicate value for 'tool_call_id'.";
  if (tool_calls?.some((call) => !/^[\w-]+$/.test(call.function.name)))
    return "Invalid 'tool_calls[].function.name': string does not match pattern.";
}

/** Only a PNG is an image here, and a link that has expired cannot be downloaded. */
function contentRefusal({ messages }, expired) {
  const images = messages.flatMap(({ content }) => [content].flat()).flatMap((part) => part?.image_url?.url ?? []);
  if (images.some((url) => url.startsWith("data:") && !url.includes("base64,iVBOR")))
    return openAiError(
      400,
      "You uploaded an unsupported image. Please make sure your image is valid.",
      "image_parse_error",
    );
  const gone = images.find((url) => expired.includes(url));
  if (gone) return openAiError(400, `Error while downloading ${gone}.`, "invalid_image_url");
  if (messages.reduce((sum, message) => sum + (contentOf(message)?.length ?? 0), 0) > CONTEXT_LENGTH)
    return openAiError(400, "This model's maximum context length is 50000 tokens.", "context_length_exceeded");
}

function problemWith({ model, messages, tools = [], tool_choice, response_format, reasoning_effort }) {
  if (model === "gpt-6-luna" && tools.length > 0 && reasoning_effort !== "none")
    return "Function tools with reasoning_effort are not supported for gpt-6-luna in /v1/chat/completions.";
  const malformed = messages.map(messageProblem).find(Boolean);
  if (malformed) return malformed;
  let open = [];
  for (const message of [...messages, {}]) {
    if (message.role === "tool") {
      if (!open.includes(message.tool_call_id))
        return "Messages with role 'tool' must be a response to a preceding message with 'tool_calls'.";
      open = open.filter((id) => id !== message.tool_call_id);
    } else if (open.length > 0) {
      return `An assistant message with 'tool_calls' must be followed by tool messages responding to each 'tool_call_id': ${open}`;
    } else {
      open = (message.tool_calls ?? []).map(({ id }) => id);
    }
  }
  if (tool_choice && tools.length === 0) return "'tool_choice' is only allowed when 'tools' are specified.";
  const strict = [response_format?.json_schema, ...tools.map((tool) => tool.function)].filter((entry) => entry?.strict);
  return strict.map((entry) => strictProblem(entry.schema ?? entry.parameters)).find(Boolean);
}

const pieces = (text) => text?.match(/.{1,4}/gs) ?? [];

function deltas({ role = "assistant", content, refusal, tool_calls = [] }) {
  return [
    { role, content: "" },
    ...pieces(content).map((piece) => ({ content: piece })),
    ...pieces(refusal).map((piece) => ({ refusal: piece })),
    ...tool_calls.flatMap(({ id, type, function: { name, arguments: args } }, index) => [
      { tool_calls: [{ index, id, type, function: { name, arguments: "" } }] },
      ...pieces(args).map((piece) => ({ tool_calls: [{ index, function: { arguments: piece } }] })),
    ]),
  ];
}

/** `reply` gets the request's body, and returns the assistant's message or a Response. Its `hold` delays the last chunk, and its `id` and `finish_reason` are the completion's. */
export function openAi(reply, key = "test-key") {
  const handle = async (request) => {
    if (!new URL(request.url).pathname.endsWith("/chat/completions")) return openAiError(404, "Unknown request URL.");
    const given = request.headers.get("authorization")?.replace("Bearer ", "");
    if (given !== key) return openAiError(401, `Incorrect API key provided: ${given}.`, "invalid_api_key");
    const body = await request.json();
    handle.requests.push(body);
    const problem = problemWith(body);
    if (problem) return openAiError(400, problem);
    const refused = contentRefusal(body, handle.expired);
    if (refused) return refused;
    const answer = await handle.reply(body);
    if (answer instanceof Response) return answer;

    const { hold, id, finish_reason = answer.tool_calls ? "tool_calls" : "stop", ...fields } = answer;
    const head = {
      id: id ?? `chatcmpl-${crypto.randomUUID()}`,
      created: 1_800_000_000,
      model: body.model,
      system_fingerprint: "fp_0123456789",
    };
    const usage = {
      prompt_tokens: 100,
      completion_tokens: 20,
      total_tokens: 120,
      prompt_tokens_details: { cached_tokens: 0, audio_tokens: 0 },
      completion_tokens_details: {
        reasoning_tokens: 0,
        audio_tokens: 0,
        accepted_prediction_tokens: 0,
        rejected_prediction_tokens: 0,
      },
    };
    if (!body.stream) {
      await hold;
      const message = { content: null, refusal: null, ...fields, role: "assistant" };
      return Response.json({
        ...head,
        object: "chat.completion",
        choices: [{ index: 0, message, finish_reason }],
        usage,
      });
    }
    const line = (fields) =>
      new TextEncoder().encode(`data: ${JSON.stringify({ ...head, object: "chat.completion.chunk", ...fields })}\n\n`);
    async function* chunks() {
      for (const delta of deltas(fields)) yield line({ choices: [{ index: 0, delta, finish_reason: null }] });
      await hold;
      yield line({ choices: [{ index: 0, delta: {}, finish_reason }] });
      if (body.stream_options?.include_usage) yield line({ choices: [], usage });
      yield new TextEncoder().encode("data: [DONE]\n\n");
    }
    return new Response(ReadableStream.from(chunks()), {
      headers: { "content-type": "text/event-stream", "content-encoding": "identity" },
    });
  };
  handle.requests = [];
  handle.expired = [];
  handle.reply = reply;
  return handle;
}

/** Makes a stand-in give these replies, in order. */
export function script(model, ...replies) {
  model.requests.length = 0;
  model.reply = () => replies.shift() ?? openAiError(400, "The test has no more replies.");
}
