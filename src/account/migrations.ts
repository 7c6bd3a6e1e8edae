/** The stored format of an account. Append only: a migration's place in the list is its version. */
export const migrations: readonly string[] = [
  `
  CREATE TABLE tasks (id TEXT PRIMARY KEY, state TEXT NOT NULL, updated_at INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX tasks_by_time ON tasks (updated_at);
  CREATE TABLE overflow (owner TEXT NOT NULL, start INTEGER NOT NULL, chunk BLOB NOT NULL, PRIMARY KEY (owner, start));
  `,
];
