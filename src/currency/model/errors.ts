import { SetupError } from "../../index.ts";

const NOT_FOUND =
  "The model was not found, or the key has no access to it. The agent's owner must check OPENAI_MODEL and OPENAI_BASE_URL.";

export const WORKERS_AI_MODEL = "workers_ai_model";

/** What to tell the caller, by an error's code, or else its status or name. */
const ADVICE: Record<string, string> = {
  [WORKERS_AI_MODEL]:
    "Workers AI has retired this model, does not know it, or serves it only on the paid plan. The agent's owner must set AI_MODEL to another.",
  unsupported_country_region_territory:
    "The model's provider does not serve the country or region that the agent called from. Its owner can set OPENAI_BASE_URL to a provider or gateway that does.",
  model_not_found: NOT_FOUND,
  401: "The model's provider refused the agent's key. Its owner must check OPENAI_API_KEY or AICORE_SERVICE_KEY.",
  403: "The model's provider denied access. The agent's owner must check what OPENAI_API_KEY is allowed to use.",
  404: NOT_FOUND,
  429: "The model is over its rate limit or quota. Try again later.",
  "5xx": "The model's provider had an error. Try again later.",
  TimeoutError: "The model did not answer in time. Try again later.",
};

/** A provider's own message can quote the key, so only the kind of failure is told. */
export function explained(error: unknown): unknown {
  const { code, status, name } = error as { code?: string; status?: number; name?: string };
  const keys = [code, status, name, status && status >= 500 && "5xx"];
  const advice = keys.map((key) => ADVICE[String(key)]).find((text) => typeof text === "string");
  return advice ? new SetupError(advice, { cause: new Error(`${name} ${status ?? ""} ${code ?? ""}`) }) : error;
}
