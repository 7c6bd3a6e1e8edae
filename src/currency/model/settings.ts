import { SetupError } from "../../index.ts";

export interface Env {
  AI?: Ai;
  AI_MODEL?: string;
  AICORE_SERVICE_KEY?: string | object;
  AICORE_DEPLOYMENT_ID?: string;
  AICORE_RESOURCE_GROUP?: string;
  OPENAI_API_KEY?: string;
  OPENAI_BASE_URL?: string;
  OPENAI_HEADERS?: string | object;
  OPENAI_MODEL?: string;
  OPENAI_REASONING_EFFORT?: string;
  RATES_URL?: string;
}

/** A variable without the white space and quotes that pasting leaves. An empty one is unset. */
export function text(env: Env, name: keyof Env): string | undefined {
  const value = env[name] ?? "";
  const written = typeof value === "object" ? JSON.stringify(value) : String(value);
  return written.trim().replace(/^(["'])(.*)\1$/s, "$2") || undefined;
}

export function url(env: Env, name: keyof Env): string | undefined {
  const value = text(env, name);
  if (value === undefined || /^https?:$/.test(URL.parse(value)?.protocol ?? "")) return value?.replace(/\/+$/, "");
  throw new SetupError(`${name} must be a whole URL that starts with https:// or http://.`);
}

/** `Name: value` pairs on lines or between semicolons, or a JSON object. */
export function headers(env: Env, name: keyof Env): Headers {
  const value = text(env, name) ?? "";
  try {
    if (value.startsWith("{")) return new Headers(JSON.parse(value));
    const pairs = value.split(/[\r\n;]+/).filter((pair) => pair.trim());
    return new Headers(pairs.map((pair) => /^\s*([\w-]+)\s*[:=](.*)/.exec(pair)?.slice(1) ?? []));
  } catch {
    throw new SetupError(`${name} must be pairs such as "cf-aig-gateway-id: default", with semicolons between them.`);
  }
}

export const ratesUrl = (env: Env): string => url(env, "RATES_URL") ?? "https://api.frankfurter.dev";
