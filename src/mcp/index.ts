import type { Plugin, PluginHooks, RouteContext } from "../plugin/hooks.ts";
import { MCP_PATH, METADATA_PATH, protectedResource, serverDescription } from "./discovery.ts";
// The MCP SDK builds its schemas as it loads. Imported here, that counts towards start-up and not a request's CPU.
import { serveMcp } from "./endpoint.ts";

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
  const serve = (route: RouteContext): Promise<Response> => serveMcp(route, readOnlyHint);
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
