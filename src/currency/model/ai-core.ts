import type { ClientOptions } from "@langchain/openai";
import { z } from "zod";
import { SetupError } from "../../index.ts";
import { type Env, text } from "./settings.ts";

/** SAP AI Core: an OpenAI deployment, behind a token that expires. */

const API_VERSION = "2024-10-21";

const serviceKey = z.object({
  clientid: z.string(),
  clientsecret: z.string(),
  url: z.url(),
  serviceurls: z.object({ AI_API_URL: z.url() }),
});

type ServiceKey = z.infer<typeof serviceKey>;

function readServiceKey(env: Env): ServiceKey {
  try {
    const pasted = JSON.parse(text(env, "AICORE_SERVICE_KEY") ?? "");
    // Cloud Foundry's command line wraps it.
    return serviceKey.parse(pasted.credentials ?? pasted);
  } catch {
    throw new SetupError(
      "AICORE_SERVICE_KEY must be the service key's JSON, with clientid, clientsecret, url and serviceurls.",
    );
  }
}

async function requestToken(
  { url, clientid, clientsecret }: ServiceKey,
  signal?: AbortSignal | null,
): Promise<Response> {
  const body = new URLSearchParams({
    grant_type: "client_credentials",
    client_id: clientid,
    client_secret: clientsecret,
  });
  return fetch(new URL("/oauth/token", url), { method: "POST", body, redirect: "manual", signal });
}

export function aiCore(env: Env, shared: { defaultHeaders: Headers; defaultQuery: object }): ClientOptions {
  const [key, deployment] = [readServiceKey(env), text(env, "AICORE_DEPLOYMENT_ID")];
  if (!deployment)
    throw new SetupError("AICORE_DEPLOYMENT_ID is not set. Set it to the id of your model's deployment.");
  let token: { value: string; expires: number } | undefined;
  return {
    baseURL: new URL(`/v2/inference/deployments/${encodeURIComponent(deployment)}`, key.serviceurls.AI_API_URL).href,
    defaultQuery: { "api-version": API_VERSION, ...shared.defaultQuery },
    defaultHeaders: {
      "AI-Resource-Group": text(env, "AICORE_RESOURCE_GROUP") ?? "default",
      ...Object.fromEntries(shared.defaultHeaders),
    },
    async fetch(url, init) {
      if (!token || token.expires <= Date.now()) {
        const granted = await requestToken(key, init?.signal);
        // Its refusal is the model's, and is explained in the same way.
        if (!granted.ok) return granted;
        const { access_token, expires_in } = await granted.json<{ access_token: string; expires_in: number }>();
        token = { value: access_token, expires: Date.now() + (expires_in - 60) * 1000 };
      }
      const headers = new Headers(init?.headers);
      headers.set("Authorization", `Bearer ${token.value}`);
      const response = await fetch(url, { ...init, headers });
      if (response.status === 401) token = undefined;
      return response;
    },
  };
}
