import { type ErrorReason, ProtocolError, toProtocolError } from "../protocol/errors.ts";
import { backOff } from "../util/back-off.ts";
import { describeError, log } from "../util/log.ts";
import { type Bindings, namespaceOf } from "./bindings.ts";

/**
 * Calls to a Durable Object. Every method behind it is idempotent, so a call that a reset cut short
 * is simply made again. Values travel as UTF-8 JSON: RPC's own encoding doubles a text that holds
 * one character outside Latin-1, which would take a large task past the 32 MiB of a message.
 */

export type RpcReply = Uint8Array | ReadableStream<Uint8Array>;

export interface RpcObject extends Rpc.DurableObjectBranded {
  call(method: string, args: Uint8Array): Promise<RpcReply>;
}

export type RpcClient<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

type Envelope = { value: unknown } | { refusal: [ErrorReason, string, Record<string, string>] };

/** A call is given up once it has been tried this often, by the runtime and by us together. */
const MAX_ATTEMPTS = 7;

/** The runtime tries a call that lost its connection four more times before it throws. It never repeats one that a reset ended. */
const RUNTIME_ATTEMPTS = 5;

type PlatformError = Partial<Record<"overloaded" | "retryable" | "durableObjectReset", boolean>>;

const toBytes = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(value));

const fromBytes = <T>(bytes: Uint8Array): T => JSON.parse(new TextDecoder().decode(bytes));

/** The object's side. It never throws, so whatever a call does throw came from the platform. */
export async function serveRpc(open: () => object, method: string, args: Uint8Array): Promise<RpcReply> {
  try {
    const api = open();
    // JSON has no undefined, and no method takes null.
    const given = fromBytes<unknown[]>(args).map((arg) => arg ?? undefined);
    // Frees the bytes, which the runtime would hold for as long as the call lasts.
    (args.buffer as ArrayBuffer).transfer(0);
    const value: unknown = await Reflect.apply(Reflect.get(api, method), api, given);
    return value instanceof ReadableStream ? value : toBytes({ value });
  } catch (error) {
    const { reason, message, headers } = toProtocolError(error);
    return toBytes({ refusal: [reason, message, headers] });
  }
}

async function callWithRetries(
  object: () => Pick<RpcObject, "call">,
  method: string,
  args: unknown[],
): Promise<RpcReply> {
  // A new stub each time, as one that has thrown stays broken. In a function of its own, the bytes are not held meanwhile.
  const send = (): Promise<RpcReply> => object().call(method, toBytes(args));
  for (let attempt = 0; ; ) {
    try {
      return await send();
    } catch (error) {
      const { overloaded, retryable, durableObjectReset } = error as PlatformError;
      attempt += retryable && !durableObjectReset ? RUNTIME_ATTEMPTS : 1;
      if (overloaded || attempt >= MAX_ATTEMPTS) {
        log("error", "object unreachable", { method, attempt, cause: describeError(error) });
        const problem = overloaded ? "is overloaded" : "could not reach its storage";
        throw new ProtocolError("UNAVAILABLE", `The agent ${problem}. Send the same request again shortly.`, {
          "Retry-After": "5",
        });
      }
      await backOff(attempt);
    }
  }
}

/** The caller's side: the methods of the object with this name. */
export function rpcClient<Api>(namespace: DurableObjectNamespace, name: string): RpcClient<Api> {
  const object = (): Pick<RpcObject, "call"> => namespace.getByName(name) as unknown as RpcObject;
  const call = async (method: string, args: unknown[]): Promise<unknown> => {
    const reply = await callWithRetries(object, method, args);
    if (reply instanceof ReadableStream) return reply;
    const envelope = fromBytes<Envelope>(reply);
    if ("refusal" in envelope) throw new ProtocolError(...envelope.refusal);
    return envelope.value;
  };
  return new Proxy({} as RpcClient<Api>, {
    // Without `then`, or returning it from an async function would call the object.
    get: (_, method: string) => (method === "then" ? undefined : (...args: unknown[]) => call(method, args)),
  });
}

/** An instance of the `Account` class, with the methods of the one job that its name stands for. */
export const accountAt = <Job>(env: Bindings, ...name: string[]): RpcClient<Job> =>
  rpcClient(namespaceOf(env, "ACCOUNTS"), JSON.stringify(name));
