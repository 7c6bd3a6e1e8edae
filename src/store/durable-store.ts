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
import type { StoredItem, StoreOperation } from "./store-table.ts";

/** A row holds 2 MB. */
const MAX_ITEM_BYTES = 1_500_000;

const MAX_ADDRESS_LENGTH = 2048;

const withDates = ({ createdAt, updatedAt, ...item }: StoredItem): object => ({
  ...item,
  createdAt: new Date(createdAt),
  updatedAt: new Date(updatedAt),
});

/** The `BaseStore` that a graph gets. It embeds and checks here, and `send` takes the rest to a `StoreTable`. */
export class DurableStore extends BaseStore {
  readonly #send: (operations: StoreOperation[]) => Promise<unknown[]>;
  readonly #index: () => IndexConfig | undefined;

  constructor(send: (operations: StoreOperation[]) => Promise<unknown[]>, index: () => IndexConfig | undefined) {
    super();
    this.#send = send;
    this.#index = index;
  }

  async batch<Batch extends Operation[]>(batch: Batch): Promise<OperationResults<Batch>> {
    const operations = await Promise.all(batch.map((operation) => this.#prepare(operation)));
    const results = await this.#send(operations).catch((error) => {
      throw error instanceof ProtocolError && error.reason === "BODY_TOO_LARGE" ? new TurnError(error.message) : error;
    });
    return operations.map((operation, at) => {
      if ("search" in operation) return (results[at] as StoredItem[]).map(withDates);
      return "get" in operation && results[at] ? withDates(results[at] as StoredItem) : results[at];
    }) as OperationResults<Batch>;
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

  /** LangGraph's own store picks the texts that the `fields` name. */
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
