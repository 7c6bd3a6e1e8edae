import { NonRetryableError } from "./errors.ts";

const TIMEOUT_MS = 10_000;

export async function postJson(url: string, headers: Headers, body: string): Promise<void> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { method: "POST", headers, body, redirect: "manual", signal });
  await response.body?.cancel();
  if (response.ok) return;
  const redirected = response.status < 400;
  throw new (redirected ? NonRetryableError : Error)(`The webhook answered ${response.status}.`);
}
