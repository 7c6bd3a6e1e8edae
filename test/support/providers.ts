import { createHash } from "node:crypto";

/**
 * Stand-ins for Anthropic's Messages API, OpenAI's Responses API, Gemini and Vertex AI. Each keeps its provider's
 * wire format and rules, and all play the same small model, which `play` describes.
 */

/** The characters that a request may hold. */
export const WINDOW = 60_000;

const id = (prefix) => prefix + crypto.randomUUID().replaceAll("-", "");

/** The model calls the tool for "book", ends early for "pause", and otherwise repeats what it heard last. */
function play({ said, result, hasSchema, outcomeTool }) {
  if (result === undefined && said.startsWith("book")) return { call: { name: "work", args: { name: said } } };
  if (said === "pause") return { text: "Let me search", early: true };
  const outcome = { status: "completed", message: `Heard ${(result ?? said).slice(0, 60)}` };
  if (outcomeTool) return { call: { name: outcomeTool, args: outcome } };
  return { text: hasSchema ? JSON.stringify(outcome) : outcome.message };
}

const events = (list) =>
  new Response(
    list.map((event) => `${event.type ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`).join(""),
    {
      headers: { "content-type": "text/event-stream" },
    },
  );

/** `refuse` may return a Response for a request's body. `statuses` has the status of each request so far. */
function standIn(answer) {
  const handle = async (request) => {
    const body = await request.json();
    const response = handle.refuse(body) ?? answer(body, request, handle);
    handle.requests.push(body);
    handle.statuses.push(response.status);
    return response;
  };
  handle.reset = () => Object.assign(handle, { requests: [], statuses: [], refuse: () => undefined });
  return handle.reset();
}

export const anthropicError = (message, status = 400, type = "invalid_request_error") =>
  Response.json({ type: "error", error: { type, message }, request_id: id("req_") }, { status });

const blocksOf = ({ content }) => (typeof content === "string" ? [{ type: "text", text: content }] : content);

/** A thinking block is bound to the system prompt, the tools and every message before it. */
function signature({ system, tools }, before) {
  const gist = before
    .flatMap(blocksOf)
    .map((block) => block.text ?? block.thinking ?? block.id ?? block.content ?? block.source);
  return createHash("sha256")
    .update(JSON.stringify([system, tools, gist]))
    .digest("base64");
}

function anthropicProblem(body) {
  const { model, messages, tool_choice } = body;
  if (/5-5/.test(model) && ["tool", "any"].includes(tool_choice?.type))
    return `tool_choice: type "tool" and "any" are not supported for this model.`;
  for (const [at, message] of messages.entries()) {
    const blocks = blocksOf(message);
    if (blocks.length === 0 || blocks.some(({ text }) => text === ""))
      return `messages.${at}: all messages must have non-empty content`;
    const next = messages[at + 1] ? blocksOf(messages[at + 1]) : [];
    for (const [index, block] of blocks.entries()) {
      const path = `messages.${at}.content.${index}`;
      if (block.type === "thinking" && block.signature !== signature(body, messages.slice(0, at)))
        return `${path}: Invalid \`signature\` in \`thinking\` block`;
      if (block.type === "tool_use" && !next.some(({ tool_use_id }) => tool_use_id === block.id))
        return `messages.${at}: \`tool_use\` ids were found without \`tool_result\` blocks immediately after: ${block.id}.`;
      if (
        block.type === "server_tool_use" &&
        next.length > 0 &&
        !blocks.some(({ tool_use_id }) => tool_use_id === block.id)
      )
        return `messages.${at}: \`web_search\` tool use with id \`${block.id}\` was found without a corresponding \`web_search_tool_result\` block`;
      if (block.type === "image" && !block.source.data?.startsWith("iVBOR"))
        return `${path}.image.source.base64.data: Could not process image`;
    }
  }
  const length = JSON.stringify(messages).length;
  if (length > WINDOW)
    return `input length and \`max_tokens\` exceed context limit: ${length} + ${body.max_tokens} > ${WINDOW}, decrease input length or \`max_tokens\` and try again`;
}

export const anthropic = () =>
  standIn((body, request) => {
    if (request.headers.get("authorization") !== "Bearer test-key")
      return anthropicError("Invalid API key.", 401, "authentication_error");
    const problem = anthropicProblem(body);
    if (problem) return anthropicError(problem);
    const last = blocksOf(body.messages.at(-1)).at(-1);
    const { text, call, early } = play({
      said: last.text ?? "",
      result: last.type === "tool_result" ? blocksOf(last)[0].text : undefined,
      hasSchema: body.output_config?.format,
      outcomeTool: body.tools?.find(({ name }) => name === "outcome")?.name,
    });
    const content = [
      { type: "thinking", thinking: "Let me see.", signature: signature(body, body.messages) },
      call ? { type: "tool_use", id: id("toolu_"), name: call.name, input: call.args } : { type: "text", text },
      ...(early ? [{ type: "server_tool_use", id: id("srvtoolu_"), name: "web_search", input: { query: "it" } }] : []),
    ];
    const stop_reason = early ? "pause_turn" : call ? "tool_use" : "end_turn";
    const usage = { input_tokens: 100, output_tokens: 20 };
    const message = {
      id: id("msg_"),
      type: "message",
      role: "assistant",
      model: body.model,
      content,
      stop_reason,
      usage,
    };
    if (!body.stream) return Response.json(message);
    const streamed = content.flatMap(({ thinking, signature, text, input, ...block }, index) => {
      const [start, deltas] = thinking
        ? [
            { thinking: "" },
            [
              { type: "thinking_delta", thinking },
              { type: "signature_delta", signature },
            ],
          ]
        : input
          ? [{ input: {} }, [{ type: "input_json_delta", partial_json: JSON.stringify(input) }]]
          : [{ text: "" }, [{ type: "text_delta", text }]];
      return [
        { type: "content_block_start", index, content_block: { ...block, ...start } },
        ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
        { type: "content_block_stop", index },
      ];
    });
    return events([
      { type: "message_start", message: { ...message, content: [], stop_reason: null } },
      ...streamed,
      { type: "message_delta", delta: { stop_reason }, usage },
      { type: "message_stop" },
    ]);
  });

export const responsesError = (message, { status = 400, param = "input", code = null } = {}) =>
  Response.json({ error: { message, type: "invalid_request_error", param, code } }, { status });

function responsesRefusal({ input, reasoning_effort }, expired) {
  if (reasoning_effort)
    return responsesError("Unsupported parameter: 'reasoning_effort'.", { param: "reasoning_effort" });
  for (const [at, item] of input.entries()) {
    const next = input[at + 1];
    if (expired.has(item.id)) return responsesError(`Item with id '${item.id}' not found.`, { status: 404 });
    if (item.type === "reasoning" && !(next?.type === "function_call" || (next?.role === "assistant" && next.id)))
      return responsesError(`Item '${item.id}' of type 'reasoning' was provided without its required following item.`);
    if (item.type === "function_call" && !input.slice(at + 1).some(({ call_id }) => call_id === item.call_id))
      return responsesError(`No tool output found for function call ${item.call_id}.`);
    if ([item.content].flat().some((part) => part?.image_url && !part.image_url.includes("base64,iVBOR")))
      return responsesError("The image data you provided does not represent a valid image.", { code: "invalid_value" });
  }
  if (JSON.stringify(input).length > WINDOW)
    return responsesError("Your input exceeds the context window of this model.", { code: "context_length_exceeded" });
}

/** Its `expireReasoning()` makes it forget every reasoning item so far. */
export function openAiResponses() {
  const [issued, expired] = [[], new Set()];
  const handle = standIn((body, request) => {
    if (!request.url.endsWith("/responses"))
      return responsesError("Unknown request URL.", { status: 404, param: null });
    if (request.headers.get("authorization") !== "Bearer test-key")
      return responsesError("Incorrect API key provided.", { status: 401, param: null, code: "invalid_api_key" });
    const refusal = responsesRefusal(body, expired);
    if (refusal) return refusal;
    const last = body.input.at(-1);
    const { text, call, early } = play({
      said: typeof last.content === "string" ? last.content : (last.content?.at(-1).text ?? ""),
      result: last.output,
      hasSchema: body.text?.format?.type === "json_schema",
      outcomeTool: body.tools?.find(({ name }) => name === "outcome")?.name,
    });
    issued.push(id("rs_"));
    const item = call
      ? {
          type: "function_call",
          id: id("fc_"),
          call_id: id("call_"),
          name: call.name,
          arguments: JSON.stringify(call.args),
        }
      : {
          type: "message",
          id: id("msg_"),
          role: "assistant",
          content: [{ type: "output_text", text, annotations: [] }],
        };
    const output = [
      { type: "reasoning", id: issued.at(-1), summary: [] },
      ...(early ? [] : [{ ...item, status: "completed" }]),
    ];
    const response = {
      id: id("resp_"),
      object: "response",
      model: body.model,
      status: early ? "incomplete" : "completed",
      incomplete_details: early ? { reason: "max_output_tokens" } : null,
      output,
      text: body.text,
      usage: { input_tokens: 100, output_tokens: 20, total_tokens: 120 },
    };
    if (!body.stream) return Response.json(response);
    const streamed = output.flatMap((item, output_index) => {
      const at = { item_id: item.id, output_index };
      const empty = item.content ? { content: [] } : item.arguments ? { arguments: "" } : {};
      return [
        { type: "response.output_item.added", output_index, item: { ...item, ...empty } },
        item.content && { type: "response.output_text.delta", ...at, content_index: 0, delta: text },
        item.arguments && { type: "response.function_call_arguments.delta", ...at, delta: item.arguments },
        { type: "response.output_item.done", output_index, item },
      ].filter(Boolean);
    });
    return events([
      { type: "response.created", response: { ...response, status: "in_progress", output: [] } },
      ...streamed,
      { type: `response.${response.status}`, response },
    ]);
  });
  return Object.assign(handle, { expireReasoning: () => issued.map((item) => expired.add(item)) });
}

export const googleError = (message, status = "INVALID_ARGUMENT") =>
  Response.json({ error: { code: 400, message, status } }, { status: 400 });

function googleProblem({ contents }) {
  for (const [at, { parts }] of contents.entries()) {
    if (!parts?.length) return `* GenerateContentRequest.contents[${at}].parts: contents.parts must not be empty.`;
    if (parts.some(({ inlineData }) => inlineData && !inlineData.data.startsWith("iVBOR")))
      return "Unable to process input image.";
    if (parts.some((part) => part.functionCall) && !contents[at + 1]?.parts.some((part) => part.functionResponse))
      return "Please ensure that function response turn comes immediately after a function call turn.";
  }
  const length = JSON.stringify(contents).length;
  if (length > WINDOW)
    return `The input token count (${length}) exceeds the maximum number of tokens allowed (${WINDOW}).`;
}

/** Gemini and Vertex AI share a format. */
export const google = () =>
  standIn((body, request) => {
    if (request.headers.get("x-goog-api-key") !== "test-key")
      return googleError("API key not valid. Please pass a valid API key.");
    const problem = googleProblem(body);
    if (problem) return googleError(problem);
    const last = body.contents.at(-1).parts.at(-1);
    const { responseSchema, responseJsonSchema } = body.generationConfig ?? {};
    const { text, call, early } = play({
      said: last.text ?? "",
      result: last.functionResponse && Object.values(last.functionResponse.response)[0],
      hasSchema: responseSchema ?? responseJsonSchema,
      outcomeTool: body.tools?.[0].functionDeclarations.find(({ name }) => name === "outcome")?.name,
    });
    const content = { role: "model", parts: [call ? { functionCall: call } : { text }] };
    // A blocked prompt gets a 200 with no candidates.
    const reply = {
      ...(JSON.stringify(body.contents).includes("forbidden")
        ? { promptFeedback: { blockReason: "PROHIBITED_CONTENT" } }
        : { candidates: [{ index: 0, content, finishReason: early ? "MAX_TOKENS" : "STOP" }] }),
      usageMetadata: { promptTokenCount: 100, candidatesTokenCount: 20, totalTokenCount: 120 },
    };
    if (!request.url.includes(":streamGenerateContent")) return Response.json(reply);
    return request.url.includes("alt=sse") ? events([reply]) : Response.json([reply]);
  });
