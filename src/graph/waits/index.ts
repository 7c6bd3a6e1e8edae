import { TurnError } from "../../util/errors.ts";
import { TurnScope } from "../turn/scope.ts";
import { RunWaits } from "./run-waits.ts";
import type { WaitRequest } from "./wait.ts";

const MAX_DAYS = 366;
const MAX_MS = MAX_DAYS * 86_400_000;

export const MAX_SIGNAL_NAME = 200;

export interface WaitOptions {
  /** Default, and at most: 366 days. */
  timeoutMs?: number;
  /** The task's status while it waits. */
  message?: string;
}

/**
 * Suspends the task, for up to a year, while nothing runs. As with `interrupt`, the node or tool then
 * runs again from its start, and a sleep that is over returns at once.
 *
 * @example
 * await sleep(60 * 60_000);
 * return checkAgain();
 */
export async function sleep(ms: number): Promise<void> {
  await wait("sleep", { ms });
}

/**
 * Suspends the task as `sleep` does, until your own code calls `signal` with this name. It gives the
 * signal's value, or `undefined` once the time is up.
 *
 * @example
 * const approved = await waitFor<boolean>("approval", { timeoutMs: 86_400_000, message: "Waiting for your manager." });
 */
export async function waitFor<Value = unknown>(name: string, options: WaitOptions = {}): Promise<Value | undefined> {
  const { timeoutMs: ms = MAX_MS, message } = options;
  if (typeof name !== "string" || !name || name.length > MAX_SIGNAL_NAME)
    throw new TurnError(`waitFor takes a name of 1 to ${MAX_SIGNAL_NAME} characters.`);
  return (await wait("waitFor's timeoutMs", { ms, name, message: message && String(message) })) as Value | undefined;
}

function wait(subject: string, request: WaitRequest): unknown {
  const { ms, name } = request;
  const config = TurnScope.currentConfig() ?? {};
  const scope = TurnScope.of(config, name === undefined ? "sleep" : "waitFor");
  if (typeof ms !== "number" || !(ms <= MAX_MS))
    throw new TurnError(`${subject} takes a number of milliseconds, and at most ${MAX_DAYS} days.`);
  const { storage, signals = {} } = scope.options;
  if (!storage) return name !== undefined && Object.hasOwn(signals, name) ? signals[name] : undefined;
  if (name !== undefined) scope.requireDurable(config);
  return RunWaits.of(scope).begin(config, request);
}
