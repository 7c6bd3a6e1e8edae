import { setTimeout as sleep } from "node:timers/promises";
import { frankfurter } from "../test/support/frankfurter.ts";
import { listen } from "../test/support/listen.ts";
import { calling, contentOf, openAi } from "../test/support/openai.ts";

/** The first character of every answer. */
export const MARK = "≈";

const TOKEN_MS = 10;

function reply({ messages, tools = [], response_format }, toolCall) {
  const last = messages.at(-1);
  if (last.role === "user") return calling(...toolCall);
  const outcome = { status: "completed", message: `${MARK} ${contentOf(last)}` };
  if (response_format) return { content: JSON.stringify(outcome) };
  const ending = tools.find((tool) => tool.function.parameters.properties?.status);
  return ending ? calling(ending.function.name, outcome) : { content: outcome.message };
}

/** The model and the rate service, on one loopback port. A streamed reply comes a token at a time. */
export async function startOutside() {
  const [model, rates] = [openAi((body) => reply(body, outside.toolCall)), frankfurter()];
  const outside = {
    modelMs: 0,
    markSentAt: 0,
    toolCall: ["convert_currency", { amount: "100", from: "EUR", to: ["USD"] }],
  };

  async function* paced(body) {
    for await (const chunk of body) {
      await sleep(TOKEN_MS);
      if (Buffer.from(chunk).includes(MARK)) outside.markSentAt = performance.now();
      yield chunk;
    }
  }

  const server = await listen(async (request) => {
    if (request.method === "GET") return Promise.resolve(outside.onRatesCall?.()).then(() => rates(request));
    await outside.onModelCall?.();
    if (outside.modelMs) await sleep(outside.modelMs);
    const response = await model(request);
    const { stream } = model.requests.pop();
    return stream ? new Response(ReadableStream.from(paced(response.body)), response) : response;
  });
  return Object.assign(outside, server);
}
