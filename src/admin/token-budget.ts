import { type Bindings, textOutcome } from "../plugin/core.ts";
import type { Plugin, PluginHooks } from "../plugin/hooks.ts";
import { type ObjectStorage, procedure, type SharedObject, sharedObjectAt } from "../plugin/procedures.ts";
import { type Caller, utcDay } from "../protocol/model.ts";
import { SetupError } from "../util/errors.ts";
import { describeError, log } from "../util/log.ts";

export interface TokenBudgetOptions {
  /** The input and output tokens that one caller may use in a UTC day. */
  perDay: number | ((caller: Caller) => number | Promise<number>);
}

/** A caller's tokens of one day, with the ids of the latest additions, by which a repeated call is known. */
type Spent = { day: string; tokens: number; ids: string[] };

const REMEMBERED_IDS = 200;

function spentToday({ records }: ObjectStorage): Spent {
  const spent = records.get<Spent>("spent");
  return spent?.day === utcDay() ? spent : { day: utcDay(), tokens: 0, ids: spent?.ids ?? [] };
}

const readSpent = procedure<null, number, ObjectStorage>("budget.read", (storage) => spentToday(storage).tokens);

const spend = procedure<{ id: string; tokens: number }, void, ObjectStorage>("budget.spend", (storage, added) => {
  const { day, tokens, ids } = spentToday(storage);
  if (ids.includes(added.id)) return;
  storage.records.set("spent", { day, tokens: tokens + added.tokens, ids: [...ids, added.id].slice(-REMEMBERED_IDS) });
});

const budgetOf = (env: Bindings, callerId: string): SharedObject => sharedObjectAt(env, "budget", callerId);

function checked(limit: unknown): number {
  if (typeof limit === "number" && limit >= 0) return limit;
  throw new SetupError("The perDay of tokenBudget must be a number of tokens, or a function that gives one.");
}

/**
 * Rejects a caller's new tasks once their tokens for the UTC day are spent. Open tasks go on.
 *
 * @example
 * defineAgent({ card, graph, plugins: [tokenBudget({ perDay: 200_000 })] });
 */
export function tokenBudget({ perDay }: TokenBudgetOptions): Plugin {
  if (typeof perDay !== "function") checked(perDay);
  const hooks: PluginHooks = {
    plugin: "tokenBudget",
    async wrapTurn(turn, next) {
      const { request, opensTask, resumed, storage } = turn;
      const budget = budgetOf(storage.env, request.caller.id);
      if (opensTask && !resumed) {
        const limit = checked(typeof perDay === "function" ? await perDay(request.caller) : perDay);
        if (limit < Infinity && (await readSpent.callIn(budget, null)) >= limit)
          return turn.skip(textOutcome("rejected", turn.say("budgetSpent")));
      }
      try {
        return await next(request);
      } finally {
        // The tokens are counted before the reply leaves, so that the caller's next message meets them.
        const tokens = (turn.usage()?.inputTokens ?? 0) + (turn.usage()?.outputTokens ?? 0);
        const counting = tokens > 0 ? spend.callIn(budget, { id: crypto.randomUUID(), tokens }) : undefined;
        await counting?.catch((error) => log("error", "tokens not counted", { tokens, cause: describeError(error) }));
      }
    },
    eraseCaller: (env, callerId) => budgetOf(env, callerId).destroy(),
  };
  return hooks;
}
