import { tool } from "@langchain/core/tools";
import { ChatOpenAI } from "@langchain/openai";
import { createAgent, providerStrategy } from "langchain";
import { z } from "zod";
import { outcomeSchema } from "../../src/graph/outcome/outcome.ts";

/** What the three Workers share: one model, one tool and one shape of outcome. */

export { outcomeSchema };

export const model = (env) =>
  new ChatOpenAI({
    model: "gpt-6-luna",
    reasoning: { effort: "none" },
    apiKey: env.OPENAI_API_KEY,
    configuration: { baseURL: env.OPENAI_BASE_URL },
  });

export const tools = [
  tool(({ amount, from, to }) => `${amount} ${from} = ${amount * 1.25} ${to}`, {
    name: "convert_currency",
    description: "Converts an amount.",
    schema: z.object({ amount: z.string(), from: z.string(), to: z.array(z.string()) }),
  }),
];

export const graph = (env) =>
  createAgent({ model: model(env), tools, responseFormat: providerStrategy(outcomeSchema) });
