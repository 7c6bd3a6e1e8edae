import type { Plugin, PluginHooks, RouteContext } from "../plugin/hooks.ts";
import { MCP_PATH, METADATA_PATH, protectedResource, serverDescription } from "./discovery.ts";
// This import registers the session's procedures, which run in other isolates that may never load the endpoint.
import "./session.ts";

export interface McpOptions {
  /** Tells clients that the agent changes nothing, so that ChatGPT need not ask before each call. Default: false. */
  readOnlyHint?: boolean;
}

/**
 * Serves the agent as an MCP server too, at `/mcp`, with one tool.
 *
 * @example
 * defineAgent({ card, graph, plugins: [mcp()] });
 */
export function mcp({ readOnlyHint = false }: McpOptions = {}): Plugin {
  // The endpoint is imported on demand, because the MCP SDK builds its schemas as soon as it loads.
  const serve = async (route: RouteContext): Promise<Response> =>
    (await import("./endpoint.ts")).serveMcp(route, readOnlyHint);
  const hooks: PluginHooks = {
    plugin: "mcp",
    links: ({ url }) => [`[MCP server](${url}${MCP_PATH}): the same agent as one tool, over Streamable HTTP`],
    routes: {
      [`POST ${MCP_PATH}`]: serve,
      [`POST ${MCP_PATH}/`]: serve,
      [`GET ${MCP_PATH}`]: serve,
      [`DELETE ${MCP_PATH}`]: serve,
      "GET /.well-known/mcp.json": async (agent) => serverDescription(agent),
      [`GET ${METADATA_PATH}`]: async (agent) => protectedResource(agent),
      [`GET ${METADATA_PATH}${MCP_PATH}`]: async (agent) => protectedResource(agent),
    },
  };
  return hooks;
}
