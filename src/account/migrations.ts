/** The stored format of an account. Append only: a migration's place in the list is its version. */
export const migrations: readonly string[] = [
  `
  CREATE TABLE tasks (id TEXT PRIMARY KEY, state TEXT NOT NULL, updated_at INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX tasks_by_time ON tasks (updated_at);
  CREATE TABLE overflow (owner TEXT NOT NULL, start INTEGER NOT NULL, chunk BLOB NOT NULL, PRIMARY KEY (owner, start));
  `,
  `
  DROP INDEX tasks_by_time;
  CREATE INDEX tasks_by_state ON tasks (state, updated_at);
  CREATE TABLE task_counts (
    state TEXT NOT NULL, level INTEGER NOT NULL, until INTEGER NOT NULL, count INTEGER NOT NULL,
    PRIMARY KEY (state, level, until)
  ) WITHOUT ROWID;
  `,
];
