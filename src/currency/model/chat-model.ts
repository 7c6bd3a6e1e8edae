import type { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { ChatOpenAI, type ClientOptions } from "@langchain/openai";
import { aiCore } from "./ai-core.ts";
import { CompatibleCompletions } from "./compatible-model.ts";
import { WORKERS_AI_MODEL } from "./errors.ts";
import { type Env, headers, text, url } from "./settings.ts";

const DEFAULT_MODEL = "gpt-6-luna";
const DEFAULT_WORKERS_AI_MODEL = "@cf/zai-org/glm-4.7-flash";

/** For one try. */
const TIMEOUT_MS = 25_000;

const hasKey = (env: Env): boolean => Boolean(text(env, "OPENAI_API_KEY") ?? text(env, "AICORE_SERVICE_KEY"));

/** The language model's name, or nothing while the embedded model is in use. */
export function modelName(env: Env): string | undefined {
  if (hasKey(env)) return text(env, "OPENAI_MODEL") ?? DEFAULT_MODEL;
  return env.AI && (text(env, "AI_MODEL") ?? DEFAULT_WORKERS_AI_MODEL);
}

/** Every provider here speaks chat completions, so they differ only in how a request gets there. */
function connection(env: Env): ClientOptions {
  const given = URL.parse(url(env, "OPENAI_BASE_URL") ?? "");
  const shared = {
    defaultHeaders: headers(env, "OPENAI_HEADERS"),
    defaultQuery: Object.fromEntries(given?.searchParams ?? []),
  };
  if (text(env, "AICORE_SERVICE_KEY")) return aiCore(env, shared);
  const { AI } = env;
  if (AI && !hasKey(env)) {
    return {
      async fetch(_url, init) {
        const { model, ...body } = JSON.parse(String(init?.body));
        const options = { returnRawResponse: true, signal: init?.signal ?? undefined } as const;
        const response = (await AI.run(model, body, options)) as unknown as Response;
        // Workers AI answers 410 for a retired model, 403 for one that needs the paid plan, and 404 or error 5007 for an unknown one.
        const { status } = response;
        return [403, 404, 410].includes(status) || (status === 400 && /\b5007\b/.test(await response.clone().text()))
          ? Response.json({ error: { code: WORKERS_AI_MODEL } }, { status })
          : response;
      },
    };
  }
  // Azure's portal shows the whole address of a deployment, whose older API takes the key only in this header.
  if (given?.searchParams.has("api-version")) shared.defaultHeaders.set("api-key", text(env, "OPENAI_API_KEY") ?? "");
  return { ...shared, baseURL: given ? given.origin + given.pathname.replace(/\/chat\/completions$/, "") : undefined };
}

export function chatModel(env: Env): BaseChatModel | undefined {
  const [model, configuration] = [modelName(env), connection(env)];
  if (!model) return undefined;
  // Over chat completions the default model calls tools only without reasoning. Other models refuse that setting.
  const effort =
    text(env, "OPENAI_REASONING_EFFORT")?.toLowerCase() ?? (model.includes(DEFAULT_MODEL) ? "none" : undefined);
  const fields = {
    model,
    apiKey: text(env, "OPENAI_API_KEY") ?? "unused",
    configuration,
    timeout: TIMEOUT_MS,
    maxRetries: 1,
    // Providers differ most in their streams, and LangChain drops parts of them.
    disableStreaming: true,
    // LangChain's own option is dropped for a name that it does not know, such as an Azure deployment's.
    modelKwargs: effort ? { reasoning_effort: effort } : {},
  };
  const completions = new CompatibleCompletions(fields);
  // LangChain sends some models to OpenAI's Responses API, which has no `reasoning_effort`, and which other providers lack.
  return effort || configuration.fetch ? completions : new ChatOpenAI({ ...fields, completions });
}
