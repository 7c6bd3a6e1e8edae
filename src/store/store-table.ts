import { Buffer } from "node:buffer";
import { InMemoryStore, type ListNamespacesOperation, type SearchOperation } from "@langchain/langgraph-checkpoint";
import { ProtocolError } from "../protocol/errors.ts";
import type { Database } from "../sqlite/database.ts";
import { matchesFilter, similarity } from "./matching.ts";

/** An object holds 1 GB on the free plan. */
const MAX_STORE_MB = 900;

/** A result must fit in an RPC message, and in memory beside other conversations. */
const MAX_RESULT_MB = 16;

const MAX_PAGE_BYTES = 2_000_000;

/** Made at the first `put`, as most objects never hold a store. Append only, like a migration. */
const TABLES = `
  CREATE TABLE store_namespaces (id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE);
  CREATE TABLE store_items (
    namespace INTEGER NOT NULL, seq INTEGER NOT NULL, key TEXT NOT NULL, created INTEGER NOT NULL,
    updated INTEGER NOT NULL, value TEXT NOT NULL, vectors BLOB, PRIMARY KEY (namespace, seq), UNIQUE (namespace, key)
  ) WITHOUT ROWID`;

export interface ItemAddress {
  namespace: string[];
  key: string;
}

/** An item as it travels, with its times in milliseconds. */
export interface StoredItem extends ItemAddress {
  value: Record<string, unknown>;
  createdAt: number;
  updatedAt: number;
  score?: number;
}

/** LangGraph's operations, with the embedding already done. `vectors` is base64 of 32-bit floats. */
export type StoreOperation =
  | { get: ItemAddress }
  | { put: ItemAddress & { json: string | null; vectors?: string } }
  | { search: SearchOperation & { vector?: number[] } }
  | { list: ListNamespacesOperation };

type ItemRow = { key: string; created: number; updated: number; value: string; vectors: ArrayBuffer | null };

/** Each label is quoted, so a namespace's path starts with the path of each of its prefixes. */
const pathOf = (namespace: string[]): string => namespace.map((label) => `${JSON.stringify(label)},`).join("");

const labelsOf = (path: string): string[] => JSON.parse(`[${path.slice(0, -1)}]`);

const toItem = (namespace: string[], row: ItemRow): StoredItem => ({
  namespace,
  key: JSON.parse(row.key),
  value: JSON.parse(row.value),
  createdAt: row.created,
  updatedAt: row.updated,
});

/** One caller's long-term memory, in an object's SQLite. It orders and filters as `InMemoryStore` does. */
export class StoreTable {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  async batch(operations: StoreOperation[]): Promise<unknown[]> {
    const results = operations.map((operation) => {
      if ("get" in operation) return this.#get(operation.get);
      if ("search" in operation) return this.#search(operation.search);
      return "list" in operation ? this.#list(operation.list) : null;
    });
    // A batch reads what was there before it.
    for (const operation of operations) if ("put" in operation) this.#put(operation.put);
    return Promise.all(results);
  }

  /** The next few megabytes of items. A position is the number of a namespace, and of an item in it. */
  itemsAfter(position: [number, number]): { items: StoredItem[]; last: [number, number] } {
    const query = `SELECT i.*, path FROM store_items i JOIN store_namespaces n ON n.id = namespace
      WHERE (namespace, seq) > (?, ?) ORDER BY namespace, seq LIMIT 1000`;
    type Row = ItemRow & { namespace: number; seq: number; path: string };
    let [last, bytes] = [position, 0];
    const items: StoredItem[] = [];
    for (const row of this.#exists ? this.#db.iterate<Row>(query, ...position) : []) {
      items.push(toItem(labelsOf(row.path), row));
      [last, bytes] = [[row.namespace, row.seq], bytes + row.value.length];
      if (bytes > MAX_PAGE_BYTES) break;
    }
    return { items, last };
  }

  get #exists(): boolean {
    return this.#db.get("store") !== undefined;
  }

  #namespaces(prefix: string[]): { id: number; path: string }[] {
    const query = "SELECT id, path FROM store_namespaces WHERE path >= ? AND path < ? ORDER BY id";
    return this.#exists ? this.#db.select(query, pathOf(prefix), `${pathOf(prefix)}#`) : [];
  }

  #get({ namespace, key }: ItemAddress): StoredItem | null {
    const query =
      "SELECT * FROM store_items WHERE key = ? AND namespace = (SELECT id FROM store_namespaces WHERE path = ?)";
    const [row] = this.#exists ? this.#db.select<ItemRow>(query, JSON.stringify(key), pathOf(namespace)) : [];
    return row ? toItem(namespace, row) : null;
  }

  #put({ namespace, key, json, vectors }: ItemAddress & { json: string | null; vectors?: string }): void {
    if (json !== null && this.#db.bytes > MAX_STORE_MB * 1e6)
      throw new ProtocolError("BODY_TOO_LARGE", `The store is full: it holds ${MAX_STORE_MB} MB. Delete some items.`);
    if (!this.#exists) {
      this.#db.write(TABLES);
      this.#db.set("store", 1);
    }
    this.#db.write("INSERT OR IGNORE INTO store_namespaces (path) VALUES (?)", pathOf(namespace));
    const id =
      this.#db.select<{ id: number }>("SELECT id FROM store_namespaces WHERE path = ?", pathOf(namespace))[0]?.id ?? 0;
    if (json === null) {
      this.#db.write("DELETE FROM store_items WHERE namespace = ? AND key = ?", id, JSON.stringify(key));
      return;
    }
    const floats = vectors ? new Uint8Array(Buffer.from(vectors, "base64")).buffer : null;
    this.#db.write(
      `INSERT INTO store_items VALUES (?1, (SELECT coalesce(max(seq), 0) + 1 FROM store_items WHERE namespace = ?1), ?2, ?3, ?3, ?4, ?5)
       ON CONFLICT (namespace, key) DO UPDATE SET updated = ?3, value = ?4, vectors = ?5`,
      ...[id, JSON.stringify(key), Date.now(), json, floats],
    );
  }

  #search({
    namespacePrefix,
    filter = {},
    offset = 0,
    limit = 10,
    vector,
  }: SearchOperation & { vector?: number[] }): StoredItem[] {
    // Addresses first, as a search by meaning looks at more items than memory holds.
    const found: (ItemAddress & { score?: number; size: number })[] = [];
    const enough = (): boolean => !vector && found.length >= offset + limit;
    for (const { id, path } of this.#namespaces(namespacePrefix)) {
      if (enough()) break;
      const namespace = labelsOf(path);
      for (const row of this.#db.iterate<ItemRow>("SELECT * FROM store_items WHERE namespace = ? ORDER BY seq", id)) {
        const { key, value } = toItem(namespace, row);
        const score = vector && row.vectors ? similarity(vector, new Float32Array(row.vectors)) : undefined;
        if (matchesFilter(value, filter)) found.push({ namespace, key, score, size: Buffer.byteLength(row.value) });
        if (enough()) break;
      }
    }
    const page = found.sort((a, b) => (b.score ?? -2) - (a.score ?? -2)).slice(offset, offset + limit);
    if (page.reduce((sum, { size }) => sum + size, 0) > MAX_RESULT_MB * 1e6)
      throw new ProtocolError(
        "BODY_TOO_LARGE",
        `A search of the store found over ${MAX_RESULT_MB} MB. Lower its limit.`,
      );
    return page.flatMap(({ score, ...address }) => ({ ...(this.#get(address) as StoredItem), score }));
  }

  async #list(operation: ListNamespacesOperation): Promise<string[][]> {
    const scratch = new InMemoryStore();
    await scratch.batch(this.#namespaces([]).map(({ path }) => ({ namespace: labelsOf(path), key: "", value: {} })));
    return (await scratch.batch([{ matchConditions: [], ...operation }]))[0] as string[][];
  }
}
