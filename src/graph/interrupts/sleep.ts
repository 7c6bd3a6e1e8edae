import type { Interrupt, StateSnapshot } from "@langchain/langgraph";
import type { Records } from "../../sqlite/records.ts";
import { TurnError } from "../../util/errors.ts";
import { isRecord } from "../../util/json.ts";
import { TurnScope } from "../turn/scope.ts";

const MAX_DAYS = 366;

/** In the value of the interrupt that a sleep raises. */
const WAKE_AT = "__a2a_wake_at";

export const isSleep = ({ value }: Interrupt): boolean => isRecord(value) && WAKE_AT in value;

/** When the first of a state's sleeps is over, if it has any. */
export function wakeTime({ tasks }: StateSnapshot): number | undefined {
  const times = tasks.flatMap(({ interrupts }) => interrupts.filter(isSleep)).map(({ value }) => value[WAKE_AT]);
  return times.length > 0 ? Math.min(...times) : undefined;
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
  const config = TurnScope.currentConfig() ?? {};
  const scope = TurnScope.of<{ taskRecords: Records }>(config, "sleep");
  if (!scope.options.storage) return;
  const key = `sleep ${scope.nextKey(config, `sleep ${scope.toolOf(config)?.callId}`)}`;
  const { taskRecords } = scope.storage;
  let wakeAt = taskRecords.get<number>(key);
  if (wakeAt === undefined) {
    if (typeof ms !== "number" || !(ms <= MAX_DAYS * 86_400_000))
      throw new TurnError(`sleep takes a number of milliseconds, and at most ${MAX_DAYS} days.`);
    wakeAt = Date.now() + Math.ceil(Math.max(0, ms));
    taskRecords.set(key, wakeAt);
  }
  if (wakeAt > Date.now()) scope.pause(key, { [WAKE_AT]: wakeAt });
}
