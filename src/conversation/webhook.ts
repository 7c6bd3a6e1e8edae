import { jouleEnvelope, jouleHeaders, WORKING_TEXT } from "../joule/callback.ts";
import { dialects } from "../protocol/dialects.ts";
import { asWorking, viewReply } from "../protocol/view.ts";
import { webhookProblem } from "../protocol/webhook-url.ts";
import type { Settings } from "../settings.ts";
import { signDelivery } from "../signing.ts";
import { Undeliverable } from "./outbox.ts";
import type { Notice } from "./subscriptions.ts";

const TIMEOUT_MS = 10_000;

/** Posts a notice to its webhook (A2A 1.0 §4.3.3). Throws unless the webhook confirms it. */
export async function deliverNotice({ id, subscription, task }: Notice, settings: Settings): Promise<void> {
  const { config, dialect, issuer, joule } = subscription;
  // Checked again, as the setting may have changed since the config was accepted.
  const problem = webhookProblem(config.url, settings.pushAllowedHosts);
  if (problem) throw new Undeliverable(`The webhook's URL is refused: ${problem}.`);

  const shown = joule && !task.progress ? asWorking(task, WORKING_TEXT) : task;
  const payload = dialects[dialect].reply({ ...viewReply(shown), id: (dialect === "0.1" && task.alias) || task.id });
  const body = JSON.stringify(joule ? jouleEnvelope(joule, payload, task.id) : payload);
  const headers = new Headers({
    "Content-Type": dialect === "1.0" ? "application/a2a+json" : "application/json",
    "X-A2A-Notification-Id": id,
  });
  if (config.token) headers.set("X-A2A-Notification-Token", config.token);
  if (settings.signingKey) {
    const signature = await signDelivery(settings.signingKey, { id, issuer, url: config.url, body });
    headers.set("X-A2A-Notification-Signature", signature);
    if (!joule) headers.set("Authorization", `Bearer ${signature}`);
  }
  const { scheme, credentials } = config.authentication ?? {};
  if (credentials) headers.set("Authorization", `${scheme} ${credentials}`);

  const forJoule = joule ? await jouleHeaders(joule, config.url, settings.tokenExchange) : {};
  for (const [name, value] of Object.entries(forJoule)) headers.set(name, value);

  await postJson(config.url, headers, body);
}

export async function postJson(url: string, headers: Headers, body: string): Promise<void> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { method: "POST", headers, body, redirect: "manual", signal });
  await response.body?.cancel();
  if (response.ok) return;
  const redirected = response.status < 400;
  throw new (redirected ? Undeliverable : Error)(`The webhook answered ${response.status}.`);
}
