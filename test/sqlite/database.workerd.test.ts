import { expect, test } from "vitest";
import { Database } from "../../src/sqlite/database.ts";
import { withDatabase } from "../support/storage.ts";

const MIGRATIONS = [
  "CREATE TABLE notes (a, b); CREATE INDEX notes_by_a ON notes (a);",
  `CREATE UNIQUE INDEX notes_by_b
     ON notes (b);`,
  "DROP INDEX notes_by_a; CREATE TABLE tags (a); CREATE INDEX tags_by_a ON tags(a);",
  "DROP INDEX notes_by_b; CREATE INDEX IF NOT EXISTS notes_by_b ON notes (b, a);",
];

const open = (storage, version) =>
  new Database(storage, MIGRATIONS.slice(0, version), { notes: "(a, b)", ...(version > 2 && { tags: "(a)" }) });

const indexes = (storage) =>
  storage.sql.exec("SELECT name, sql FROM sqlite_master WHERE type = 'index' ORDER BY name").toArray();

const VERSIONS = MIGRATIONS.map((_, at) => at + 1);
const ORDERS = VERSIONS.flatMap((first) => VERSIONS.slice(first - 1).map((inserted) => [first, inserted]));

test.each(ORDERS)(
  "an object from format %i whose table is made in format %i has each format's indexes",
  (first, inserted) =>
    withDatabase(async (_, storage) => {
      const actual = {};
      for (const version of VERSIONS.slice(first - 1)) {
        const db = open(storage, version);
        db.set("key", version);
        if (version < inserted) continue;
        db.write("INSERT INTO notes VALUES (?, ?)", version, version);
        if (version > 2) db.write("INSERT INTO tags VALUES (1)");
        actual[version] = indexes(storage);
      }
      // The same migrations, with no table on demand, say what the indexes should be.
      await storage.deleteAll();
      for (const version of VERSIONS.slice(inserted - 1)) {
        new Database(storage, MIGRATIONS.slice(0, version)).set("key", version);
        expect(actual[version]).toEqual(indexes(storage));
      }
      expect(actual[4].map(({ name }) => name)).toEqual(["notes_by_b", "tags_by_a"]);
    }),
);

test("an index migration makes no table that is not needed yet", () =>
  withDatabase((_, storage) => {
    open(storage, 1).set("key", 1);
    open(storage, 2);
    expect(storage.sql.exec("SELECT name FROM sqlite_master WHERE tbl_name = 'notes'").toArray()).toEqual([]);
  }));
