import { readEnvSettings } from "../../auth/env-settings.ts";
import { signDelivery } from "../../auth/signing.ts";
import type { AgentConfig } from "../../config/resolve-options.ts";
import { dialects } from "../../protocol/dialects/index.ts";
import { sayIn } from "../../protocol/language.ts";
import { withUiPart } from "../../protocol/reply-ui.ts";
import { asWorking, viewReply } from "../../protocol/view.ts";
import { webhookProblem } from "../../protocol/webhook-url.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import { NonRetryableError } from "../../util/errors.ts";
import { postJson } from "../../util/post-json.ts";
import { callbackOf, type PushNotification } from "./push-config-store.ts";

/** Posts a task to its webhook (A2A 1.0 §4.3.3). Throws unless the webhook confirms it. */
export async function sendPush(
  notification: PushNotification,
  env: Bindings,
  { plugins, texts }: AgentConfig,
): Promise<void> {
  const { id, subscription, task } = notification;
  const { config, dialect, issuer } = subscription;
  const settings = readEnvSettings(env);
  // Checked again, as the setting may have changed since the config was accepted.
  const problem = webhookProblem(config.url, settings.pushAllowedHosts);
  if (problem) throw new NonRetryableError(`The webhook's URL is refused: ${problem}.`);

  const callback = callbackOf(subscription, plugins);
  if (callback && callback.expiresAt(callback.state) <= Date.now())
    throw new NonRetryableError("The callback's credential has expired.");
  const shown = callback && !task.progress ? asWorking(task, sayIn(task.locale, texts)("working")) : task;
  const reply = callback ? withUiPart(viewReply(shown)) : viewReply(shown);
  const payload = dialects[dialect].reply({ ...reply, id: (dialect === "0.1" && task.alias) || task.id });
  const own = await callback?.toRequest(callback.state, { url: config.url, task: payload, taskId: task.id }, env);
  const body = JSON.stringify(own?.body ?? payload);
  const headers = new Headers({
    "Content-Type": dialect === "1.0" ? "application/a2a+json" : "application/json",
    "X-A2A-Notification-Id": id,
  });
  if (config.token) headers.set("X-A2A-Notification-Token", config.token);
  if (settings.signingKey) {
    const signature = await signDelivery(settings.signingKey, { id, issuer, url: config.url, body });
    headers.set("X-A2A-Notification-Signature", signature);
    if (!callback) headers.set("Authorization", `Bearer ${signature}`);
  }
  const { scheme, credentials } = config.authentication ?? {};
  if (credentials) headers.set("Authorization", `${scheme} ${credentials}`);
  for (const [name, value] of Object.entries(own?.headers ?? {})) headers.set(name, value);
  await postJson(config.url, headers, body);
}
