import { pageResponse } from "../page/document.ts";
import type { Plugin, PluginHooks, RouteContext } from "../plugin/hooks.ts";
import { isConsoleOn } from "./access.ts";
import { apiRoutes } from "./api.ts";
import { ASSETS } from "./assets.generated.ts";
import { withSourceFiles } from "./source-stack.ts";
import { forgetUsage, taskFeed } from "./task-list.ts";

export { type TokenBudgetOptions, tokenBudget } from "./token-budget.ts";

/**
 * Serves the owner's console at `/admin`, to the callers that the variable `ADMINS` names.
 *
 * @example
 * defineAgent({ card, graph, plugins: [admin()] });
 */
export function admin(): Plugin {
  // The page holds no data, so that a browser can load it and then ask for a key.
  const page = ({ card, url, env }: RouteContext): Promise<Response> =>
    pageResponse(ASSETS, {
      title: `Console: ${card.name}`,
      description: card.description,
      cardUrl: `${url}/.well-known/agent-card.json`,
      status: isConsoleOn(env) ? 200 : 403,
    });
  const hooks: PluginHooks = {
    plugin: "admin",
    routes: { "GET /admin": page, "GET /admin/": page, ...apiRoutes },
    taskFeed,
    explainCause: withSourceFiles,
    eraseCaller: forgetUsage,
  };
  return hooks;
}
