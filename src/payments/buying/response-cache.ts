import { Buffer } from "node:buffer";
import type { Purchase } from "./wallet.ts";

/**
 * Stores the response that a payment bought, because a node runs again after every pause, and most sellers deliver only
 * once.
 */

const MAX_BYTES = 4 * 1024 * 1024;

interface CachedResponse {
  status: number;
  headers: [string, string][];
  base64: string;
}

export function cachedResponse({ scope, key }: Purchase): Response | undefined {
  const cached = scope.storage.taskRecords.get<CachedResponse>(`payments.goods ${key}`);
  return cached && new Response(cached.base64 ? Buffer.from(cached.base64, "base64") : null, cached);
}

/** Keeps a copy of a successful response, unless it is a stream of events or too large. */
export async function cacheResponse({ scope, key }: Purchase, response: Response): Promise<void> {
  if (!response.ok || response.headers.get("Content-Type")?.includes("text/event-stream")) return;
  const reader = response.clone().body?.getReader();
  const chunks: Uint8Array[] = [];
  for (let size = 0, read = await reader?.read(); read?.value; read = await reader?.read()) {
    size += read.value.length;
    // The cancel is not awaited, because canceling a clone's body settles only once the original has been read.
    if (size > MAX_BYTES) return void reader?.cancel();
    chunks.push(read.value);
  }
  const headers = [...response.headers].filter(
    ([name]) => !/^(content-encoding|content-length|set-cookie)$/.test(name),
  );
  const cached: CachedResponse = { status: response.status, headers, base64: Buffer.concat(chunks).toString("base64") };
  scope.storage.taskRecords.set(`payments.goods ${key}`, cached);
}
