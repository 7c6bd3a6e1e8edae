import { Buffer } from "node:buffer";
import { SetupError, TooLargeError } from "../util/errors.ts";

/** A Durable Object row holds 2 MB, so a longer body continues in `overflow`. */
const ROW_BYTES = 1024 * 1024;

/** The most that one checkpoint or one task may hold. It must fit in a 32 MiB RPC message. */
const MAX_BODY_BYTES = 24 * 1024 * 1024;

type Row = Record<string, SqlStorageValue>;

/**
 * One Durable Object's SQLite. Nothing is created until the first write, so that asking for
 * something that does not exist leaves no storage behind.
 */
export class Database {
  readonly #storage: DurableObjectStorage;
  readonly #migrations: readonly string[];
  readonly #onDemand: Readonly<Record<string, string>> | undefined;
  #version: number;
  #tables: Set<string> | undefined;

  /**
   * A migration's place in the list is its version, so the list is append-only. With `onDemand`, a new
   * object runs none of them: each of these tables is made, in its latest shape, at its first insert,
   * along with the indexes that the migrations give it.
   */
  constructor(storage: DurableObjectStorage, migrations: readonly string[], onDemand?: Record<string, string>) {
    this.#onDemand = onDemand;
    this.#storage = storage;
    this.#migrations = migrations;
    this.#version = storage.kv.get<number>("version") ?? 0;
    if (this.#version > migrations.length) {
      throw new SetupError(
        `This data was stored in format ${this.#version}, and this release of langgraph-a2a-worker reads up to ` +
          `format ${migrations.length}. It has not been changed. Deploy the newer release again.`,
      );
    }
    if (this.#version > 0) this.#migrate();
  }

  select<T extends Row>(query: string, ...bindings: SqlStorageValue[]): T[] {
    return this.#version === 0 || this.#absentTable(query)
      ? []
      : this.#storage.sql.exec<T>(query, ...bindings).toArray();
  }

  /** Reads rows one at a time, so that only those that are needed are read and held. */
  iterate<T extends Row>(query: string, ...bindings: SqlStorageValue[]): Iterable<T> {
    return this.#version === 0 || this.#absentTable(query) ? [] : this.#storage.sql.exec<T>(query, ...bindings);
  }

  get bytes(): number {
    return this.#storage.sql.databaseSize;
  }

  write(query: string, ...bindings: SqlStorageValue[]): void {
    this.#migrate();
    const absent = this.#absentTable(query);
    if (absent) {
      if (!query.startsWith("INSERT")) return;
      this.#storage.sql.exec(`CREATE TABLE ${absent} ${this.#onDemand?.[absent]}`);
      for (const index of indexesOf(absent, this.#migrations)) this.#storage.sql.exec(index);
      this.#tables?.add(absent);
    }
    this.#storage.sql.exec(query, ...bindings);
  }

  /** Reads a small keyed record. */
  get<T>(key: string): T | undefined {
    return this.#storage.kv.get<T>(key);
  }

  entries<T>(prefix: string): [string, T][] {
    return [...this.#storage.kv.list<T>({ prefix })];
  }

  /** Writes a small keyed record; `undefined` removes it. */
  set(key: string, value: unknown): void {
    if (value === undefined) {
      this.#storage.kv.delete(key);
    } else {
      this.#migrate();
      this.#storage.kv.put(key, value);
    }
  }

  transaction<T>(change: () => T): T {
    // Outside the transaction, so that a rollback cannot take the version with it.
    this.#migrate();
    try {
      return this.#storage.transactionSync(change);
    } catch (error) {
      this.#tables = undefined;
      throw error;
    }
  }

  /** Returns the part of `text` that goes in the owner's own row, and stores the rest. */
  pack(owner: string, text: string, limit = MAX_BODY_BYTES): ArrayBuffer {
    const bytes = new TextEncoder().encode(text);
    if (bytes.length > limit)
      throw new TooLargeError(`It is larger than the ${limit / 1024 / 1024} MB that can be stored at once.`);
    for (let start = ROW_BYTES; start < bytes.length; start += ROW_BYTES) {
      const chunk = bytes.slice(start, start + ROW_BYTES).buffer;
      this.write("INSERT INTO overflow VALUES (?, ?, ?)", owner, start, chunk);
    }
    return bytes.slice(0, ROW_BYTES).buffer;
  }

  unpack(owner: string, head: ArrayBuffer): string {
    if (head.byteLength < ROW_BYTES) return Buffer.from(head).toString();
    const rest = this.select<{ chunk: ArrayBuffer }>(
      "SELECT chunk FROM overflow WHERE owner = ? ORDER BY start",
      owner,
    );
    return Buffer.concat([head, ...rest.map((row) => row.chunk)].map((chunk) => Buffer.from(chunk))).toString();
  }

  /** Removes what `pack` stored for an owner. */
  release(owner: string): void {
    this.write("DELETE FROM overflow WHERE owner = ?", owner);
  }

  /** Resolves once every write so far would survive a crash. */
  sync(): Promise<void> {
    return this.#storage.sync();
  }

  async destroy(): Promise<void> {
    await this.#storage.deleteAll();
    await this.#storage.deleteAlarm();
    this.#version = 0;
    this.#tables = undefined;
  }

  /** The query's table, if it is one that has not been made yet. */
  #absentTable(query: string): string | undefined {
    const table = this.#onDemand && tableOf(query);
    if (!table || !this.#onDemand?.[table]) return undefined;
    this.#tables ??= new Set(
      this.#storage.sql
        .exec<{ name: string }>("SELECT name FROM sqlite_master")
        .toArray()
        .map(({ name }) => name),
    );
    return this.#tables.has(table) ? undefined : table;
  }

  #migrate(): void {
    if (this.#version === this.#migrations.length) return;
    const record = (): void => this.#storage.kv.put("version", this.#migrations.length);
    if (this.#version === 0 && this.#onDemand) {
      record();
      this.#tables = new Set();
    } else {
      this.#storage.transactionSync(() => {
        for (const statement of statementsOf(this.#migrations.slice(this.#version))) {
          if (this.#absentTable(statement)) continue;
          // An index does not exist until its table does.
          this.#storage.sql.exec(statement.replace(/DROP INDEX (?!IF )/, "DROP INDEX IF EXISTS "));
          this.#tables = undefined;
        }
        record();
      });
    }
    this.#version = this.#migrations.length;
  }
}

const tableOf = (query: string): string | undefined => /\b(?:FROM|INTO|UPDATE|ALTER TABLE|ON) (\w+)/.exec(query)?.[1];

const statementsOf = (migrations: readonly string[]): string[] =>
  migrations.flatMap((migration) => migration.split(";")).filter((statement) => statement.trim());

/** The statements that create a table's indexes, without those that a later migration drops. */
function indexesOf(table: string, migrations: readonly string[]): string[] {
  const lastStatements = new Map<string, string>();
  for (const statement of statementsOf(migrations)) {
    const index = /\bINDEX (?:IF (?:NOT )?EXISTS )?(\w+)/.exec(statement)?.[1];
    if (index) lastStatements.set(index, statement);
  }
  return [...lastStatements.values()].filter((statement) => tableOf(statement) === table);
}
