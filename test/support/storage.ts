import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { migrations, tables } from "../../src/conversation/migrations.ts";
import { Database } from "../../src/sqlite/database.ts";

export const newObject = () => env.BARE.get(env.BARE.newUniqueId());

/** Runs a function on the real SQLite of a Durable Object. */
export const withDatabase = (use, stub = newObject()) =>
  runInDurableObject(stub, (_, { storage }) => use(new Database(storage, migrations, tables), storage));
