import { TurnScope } from "../graph/turn/scope.ts";
import { sayInEnglish, toLocale } from "../protocol/language.ts";
import { ANONYMOUS, type Caller } from "../protocol/model.ts";

interface LocalTurn extends Partial<Pick<TurnScope, "reporter">> {
  caller?: Caller;
  contextId?: string;
  callerContext?: unknown;
  locale?: string;
  signals?: Record<string, unknown>;
}

/** The scope of a turn that no conversation is running. Its caller is anonymous unless one is given. */
export function localScope(turn: LocalTurn): TurnScope {
  const { caller = ANONYMOUS, contextId = "local", reporter, callerContext, signals, locale } = turn;
  const ids = { contextId, taskId: contextId, messageId: contextId, requestId: contextId };
  return new TurnScope({
    request: { ...ids, caller, text: "", parts: [], metadata: {}, referenceTaskIds: [], extensions: [] },
    reporter: reporter ?? { progress() {}, artifact() {}, show() {} },
    locale: toLocale(locale),
    say: sayInEnglish,
    context: () => ({ callerContext }),
    signals,
    forCaller() {
      throw new Error("forCaller needs a running Worker. Test this graph with wrangler's test harness.");
    },
  });
}
