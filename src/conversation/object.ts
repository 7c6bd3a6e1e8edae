import { retryable } from "cloudflare:durable-objects";
import { DurableObject } from "cloudflare:workers";
import type { AgentConfig } from "../config/resolve-options.ts";
import type { Bindings } from "../rpc/bindings.ts";
import { type RpcReply, serveRpc } from "../rpc/rpc.ts";
import { Database } from "../sqlite/database.ts";
import { Conversation } from "./conversation.ts";
import { migrations, tables } from "./migrations.ts";
import { acceptWatcher } from "./watchers.ts";

/** When an alarm fails, as it does while an older release is deployed over newer data. */
const RETRY_ALARM_MS = 600_000;

export abstract class ConversationObject extends DurableObject<Bindings> {
  static {
    retryable(ConversationObject.prototype.call);
  }

  protected abstract readonly agent: AgentConfig;
  #conversation: Conversation | undefined;
  /** While the conversation is being erased, calls wait, and then find a new one. */
  #erasing: Promise<void> | undefined;

  async call(method: string, args: Uint8Array): Promise<RpcReply> {
    while (this.#erasing) await this.#erasing.catch(() => {});
    return serveRpc(() => (method === "erase" ? { erase: () => this.#erase() } : this.#open()), method, args);
  }

  override fetch(request: Request): Response {
    return acceptWatcher(this.ctx, request);
  }

  /** The runtime completes a watcher's close by itself, but it needs a handler to call. */
  override webSocketClose(): void {}

  override async alarm(): Promise<void> {
    try {
      const conversation = this.#open();
      if (conversation.scheduler.expired) return await this.#erase();
      conversation.resume();
      await conversation.scheduler.onAlarm();
    } catch (error) {
      // The platform gives up after six tries.
      await this.ctx.storage.setAlarm(Date.now() + RETRY_ALARM_MS);
      throw error;
    }
  }

  #open(): Conversation {
    this.#conversation ??= new Conversation(
      this.ctx,
      this.env,
      new Database(this.ctx.storage, migrations, tables),
      this.agent,
    );
    return this.#conversation;
  }

  async #erase(): Promise<void> {
    this.#erasing ??= this.#open().erase();
    try {
      await this.#erasing;
      this.#conversation = undefined;
    } finally {
      this.#erasing = undefined;
    }
  }
}
