import { taskAddress } from "../protocol/ids.ts";
import { type Bindings, namespaceOf } from "../rpc/bindings.ts";

/**
 * A Worker that waits for an idle task holds a WebSocket to its conversation, which closes it when the task changes.
 * Unlike a stream, such a socket lets the object hibernate, so the wait is not billed.
 */

/** In the Worker. Gives nothing if the object is of a release that has no watchers. */
export async function watchTask(env: Bindings, callerId: string, taskId: string): Promise<WebSocket | undefined> {
  const object = namespaceOf(env, "CONVERSATIONS").getByName(`${taskAddress(taskId)} ${callerId}`);
  const { webSocket } = await object.fetch(`https://conversation/${taskId}`, { headers: { Upgrade: "websocket" } });
  webSocket?.accept();
  return webSocket ?? undefined;
}

export function acceptWatcher(ctx: DurableObjectState, request: Request): Response {
  const { 0: client, 1: server } = new WebSocketPair();
  ctx.acceptWebSocket(server, [new URL(request.url).pathname.slice(1)]);
  return new Response(null, { status: 101, webSocket: client });
}

export function wakeWatchers(ctx: DurableObjectState, taskId: string): void {
  for (const socket of ctx.getWebSockets(taskId)) if (socket.readyState === WebSocket.OPEN) socket.close(1000);
}
