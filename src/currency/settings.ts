import type { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { ChatOpenAI } from "@langchain/openai";
import { SetupError } from "../index.ts";
import { CompatibleCompletions } from "./compatible-model.ts";
import { Rates } from "./rates.ts";

export interface Env {
  OPENAI_API_KEY?: string;
  OPENAI_BASE_URL?: string;
  OPENAI_MODEL?: string;
  OPENAI_REASONING_EFFORT?: string;
  RATES_URL?: string;
}

const DEFAULT_MODEL = "gpt-6-luna";

/** For one try. */
const MODEL_TIMEOUT_MS = 25_000;

const text = (env: Env, name: keyof Env): string | undefined =>
  String(env[name] ?? "")
    .trim()
    .replace(/^(["'])(.*)\1$/, "$2") || undefined;

function url(env: Env, name: keyof Env): string | undefined {
  const value = text(env, name);
  if (value === undefined || /^https?:$/.test(URL.parse(value)?.protocol ?? "")) return value?.replace(/\/+$/, "");
  throw new SetupError(`${name} must be a whole URL that starts with https:// or http://.`);
}

/** The language model's name, or nothing while the embedded model is in use. */
export const modelName = (env: Env): string | undefined =>
  text(env, "OPENAI_API_KEY") && (text(env, "OPENAI_MODEL") ?? DEFAULT_MODEL);

export function chatModel(env: Env): BaseChatModel | undefined {
  const model = modelName(env);
  const baseURL = url(env, "OPENAI_BASE_URL");
  if (!model) return undefined;
  const apiKey = text(env, "OPENAI_API_KEY");
  // Over chat completions the default model calls tools only without reasoning. Other models refuse that setting.
  const effort =
    text(env, "OPENAI_REASONING_EFFORT")?.toLowerCase() ?? (model.includes(DEFAULT_MODEL) ? "none" : undefined);
  const fields = {
    model,
    apiKey,
    configuration: { baseURL },
    timeout: MODEL_TIMEOUT_MS,
    maxRetries: 1,
    // Providers differ most in their streams, and LangChain drops parts of them.
    disableStreaming: true,
    // LangChain's own option is dropped for a name that it does not know, such as an Azure deployment's.
    modelKwargs: effort ? { reasoning_effort: effort } : {},
  };
  return new ChatOpenAI({ ...fields, completions: new CompatibleCompletions(fields) });
}

export const rateSource = (env: Env): Rates => new Rates(url(env, "RATES_URL") ?? "https://api.frankfurter.dev");
