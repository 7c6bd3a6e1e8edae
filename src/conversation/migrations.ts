/**
 * The stored format of a conversation. Append only: a migration's place in the list is its version.
 *
 * Cloudflare bills every index entry as a row written, so the tables on a turn's path have no
 * index beside their key.
 */
export const migrations: readonly string[] = [
  `
  CREATE TABLE checkpoints (
    seq INTEGER PRIMARY KEY, thread TEXT NOT NULL, ns TEXT NOT NULL, id TEXT NOT NULL,
    task TEXT, since INTEGER, body BLOB NOT NULL
  );
  CREATE TABLE tasks (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL, state TEXT NOT NULL, updated_at INTEGER NOT NULL,
    indexed INTEGER NOT NULL, body BLOB NOT NULL
  );
  CREATE TABLE turns (key TEXT PRIMARY KEY, task_id TEXT, pending TEXT, message BLOB) WITHOUT ROWID;
  CREATE TABLE outbox (
    seq INTEGER PRIMARY KEY, lane TEXT NOT NULL, due INTEGER NOT NULL, attempts INTEGER NOT NULL,
    essential INTEGER NOT NULL, body BLOB NOT NULL
  );
  CREATE TABLE overflow (owner TEXT NOT NULL, start INTEGER NOT NULL, chunk BLOB NOT NULL, PRIMARY KEY (owner, start));
  `,
  `
  ALTER TABLE checkpoints ADD earlier TEXT;
  ALTER TABLE tasks ADD turn TEXT;
  `,
];

/**
 * The tables as the migrations leave them. Each is made at its first insert, and most conversations never
 * need the last three. A migration's statements about a table that is not there yet are skipped.
 */
export const tables: Record<string, string> = {
  checkpoints: `(seq INTEGER PRIMARY KEY, thread TEXT NOT NULL, ns TEXT NOT NULL, id TEXT NOT NULL, task TEXT,
    since INTEGER, body BLOB NOT NULL, earlier TEXT)`,
  tasks: `(number INTEGER PRIMARY KEY, id TEXT NOT NULL, state TEXT NOT NULL, updated_at INTEGER NOT NULL,
    indexed INTEGER NOT NULL, body BLOB NOT NULL, turn TEXT)`,
  turns: "(key TEXT PRIMARY KEY, task_id TEXT, pending TEXT, message BLOB) WITHOUT ROWID",
  outbox: `(seq INTEGER PRIMARY KEY, lane TEXT NOT NULL, due INTEGER NOT NULL, attempts INTEGER NOT NULL,
    essential INTEGER NOT NULL, body BLOB NOT NULL)`,
  overflow: "(owner TEXT NOT NULL, start INTEGER NOT NULL, chunk BLOB NOT NULL, PRIMARY KEY (owner, start))",
};
