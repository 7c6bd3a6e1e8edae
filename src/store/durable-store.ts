import { Buffer } from "node:buffer";
import {
  BaseStore,
  type IndexConfig,
  InMemoryStore,
  type Operation,
  type OperationResults,
  type PutOperation,
} from "@langchain/langgraph-checkpoint";
import { ProtocolError } from "../protocol/errors.ts";
import { TurnError } from "../util/errors.ts";
import { jsonBytes } from "../util/json.ts";
import type { StoredItem, StoreOperation } from "./store-table.ts";

/** An item must fit in one SQLite row, which holds 2 MB. */
const MAX_ITEM_BYTES = 1_500_000;

/** One call may use half of what an RPC message holds. */
const MAX_CALL_BYTES = 16_000_000;

const MAX_ADDRESS_LENGTH = 2048;

const withDates = ({ createdAt, updatedAt, ...item }: StoredItem): object => ({
  ...item,
  createdAt: new Date(createdAt),
  updatedAt: new Date(updatedAt),
});

function toResult(operation: StoreOperation, value: unknown): unknown {
  if ("search" in operation) return (value as StoredItem[]).map(withDates);
  return "get" in operation && value ? withDates(value as StoredItem) : value;
}

/** An operation, and its place in its batch. */
type Prepared = { at: number; operation: StoreOperation };

/**
 * Splits a batch into calls whose arguments and results fit in an RPC message. Reads come first, because they must see
 * the store as it was before the batch.
 */
function splitIntoCalls(batch: Prepared[]): Prepared[][] {
  const groups: Prepared[][] = [];
  let room = 0;
  for (const entry of batch.toSorted((a, b) => Number("put" in a.operation) - Number("put" in b.operation))) {
    const { operation } = entry;
    const bytes = "put" in operation ? jsonBytes(operation) : "get" in operation ? MAX_ITEM_BYTES : MAX_CALL_BYTES;
    if (bytes > room) {
      groups.push([]);
      room = MAX_CALL_BYTES;
    }
    groups.at(-1)?.push(entry);
    room -= bytes;
  }
  return groups;
}

/**
 * The `BaseStore` that a graph gets. It checks each operation and computes its embeddings, and then `send` passes the
 * operation to a `StoreTable`.
 */
export class DurableStore extends BaseStore {
  readonly #send: (operations: StoreOperation[]) => Promise<unknown[]>;
  readonly #index: () => IndexConfig | undefined;

  constructor(send: (operations: StoreOperation[]) => Promise<unknown[]>, index: () => IndexConfig | undefined) {
    super();
    this.#send = send;
    this.#index = index;
  }

  async batch<Batch extends Operation[]>(batch: Batch): Promise<OperationResults<Batch>> {
    return Promise.all(await this.runEach(batch)) as Promise<OperationResults<Batch>>;
  }

  /** Runs a batch, and gives a settled promise for each operation, so that one that fails does not fail the others. */
  protected async runEach(batch: Operation[]): Promise<Promise<unknown>[]> {
    const results: Promise<unknown>[] = batch.map((operation) => this.#prepare(operation));
    const prepared = (await Promise.allSettled(results)).flatMap((result, at): Prepared[] =>
      result.status === "fulfilled" ? [{ at, operation: result.value as StoreOperation }] : [],
    );
    for (const group of splitIntoCalls(prepared)) {
      const sent = this.#send(group.map(({ operation }) => operation)).catch((error) => {
        throw error instanceof ProtocolError && error.reason === "BODY_TOO_LARGE"
          ? new TurnError(error.message)
          : error;
      });
      await Promise.allSettled(
        group.map(({ at, operation }, index) => {
          results[at] = sent.then((values) => toResult(operation, values[index]));
          return results[at];
        }),
      );
    }
    return results;
  }

  async #prepare(operation: Operation): Promise<StoreOperation> {
    if ("namespacePrefix" in operation) {
      const vector = operation.query ? await this.#index()?.embeddings.embedQuery(operation.query) : undefined;
      // JSON has no Infinity.
      return { search: { ...operation, limit: Math.min(operation.limit ?? 10, Number.MAX_SAFE_INTEGER), vector } };
    }
    if (!("key" in operation)) return { list: operation };
    const { namespace, key } = operation;
    if (!("value" in operation)) return { get: { namespace, key } };
    if (operation.value === null) return { put: { namespace, key, json: null } };
    if (namespace.join().length + key.length > MAX_ADDRESS_LENGTH)
      throw new TurnError(`A namespace and key in the store may be ${MAX_ADDRESS_LENGTH} characters long together.`);
    const json = JSON.stringify(operation.value);
    requireRoom(Buffer.byteLength(json));
    const vectors = Buffer.from((await this.#embed(operation)).buffer);
    requireRoom(Buffer.byteLength(json) + vectors.length);
    return { put: { namespace, key, json, vectors: vectors.toString("base64") } };
  }

  /** The item is put in a throwaway `InMemoryStore`, so that LangGraph itself picks the texts that `fields` names. */
  async #embed(operation: PutOperation): Promise<Float32Array> {
    const index = this.#index();
    if (!index) return new Float32Array();
    let floats: number[] = [];
    const embedDocuments = async (texts: string[]): Promise<number[][]> => {
      const vectors = await index.embeddings.embedDocuments(texts);
      floats = vectors.flat();
      return vectors;
    };
    await new InMemoryStore({ index: { ...index, embeddings: { embedDocuments } as never } }).batch([operation]);
    return Float32Array.from(floats);
  }
}

function requireRoom(bytes: number): void {
  if (bytes <= MAX_ITEM_BYTES) return;
  throw new TurnError(`An item in the store may be ${MAX_ITEM_BYTES / 1e6} MB as JSON, with its vectors. Split it.`);
}
