import type { AgentConfig } from "../../config/resolve-options.ts";
import type { TurnEnd } from "../../protocol/owner-api.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import { until } from "../../util/until.ts";

const TIMEOUT_SECONDS = 30;

/** Runs the owner's `onTurnEnd`. It throws if the hook throws or takes too long, and the outbox then tries it again. */
export async function runTurnEndHook({ onTurnEnd }: AgentConfig, end: TurnEnd, env: Bindings): Promise<void> {
  // The turn's reply leaves first.
  await scheduler.wait(1);
  const finished = Promise.resolve(onTurnEnd?.(end, env)).then(() => true);
  if (!(await until(Date.now() + TIMEOUT_SECONDS * 1000, finished)))
    throw new Error(`onTurnEnd did not finish within ${TIMEOUT_SECONDS} seconds.`);
}
