import type { Plugin, PluginHooks } from "../plugin/hooks.ts";
import { BASE_PATH, routes } from "./routes.ts";
import { watchRun } from "./run-watcher.ts";
import { forgetThreads, threadFeed } from "./thread-list.ts";

/**
 * Serves LangGraph's own HTTP API at `/langgraph`, for `useStream`, `RemoteGraph` and the SDKs. Callers can then read
 * the whole state of their conversations.
 *
 * @example
 * defineAgent({ card, graph, plugins: [langgraphApi()] });
 */
export function langgraphApi(): Plugin {
  const hooks: PluginHooks = {
    plugin: "langgraphApi",
    links: ({ url }) => [`[LangGraph API](${url}${BASE_PATH}/info): threads and runs, for LangGraph's own clients`],
    routes,
    wrapTurn: watchRun,
    taskFeed: threadFeed,
    eraseCaller: forgetThreads,
  };
  return hooks;
}
