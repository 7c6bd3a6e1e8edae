import { expect, test } from "vitest";
import { Outbox } from "../../../src/conversation/outbox/outbox.ts";
import { withDatabase } from "../../support/storage.ts";

test("an item that keeps failing is retried ever later, then given up, and holds up only its own lane", () =>
  withDatabase(async (db) => {
    const sent = [];
    const deliver = async (item) => {
      sent.push(item);
      if (item === "bad") throw new Error("503");
    };
    let outbox = new Outbox(db, deliver);
    outbox.add("a", "bad");
    outbox.add("a", "behind");
    outbox.add("b", "beside");
    const waits = [];
    while (outbox.due < Infinity && waits.length < 20) {
      // The wait is over, and the object has been evicted meanwhile.
      db.write("UPDATE outbox SET due = 0");
      outbox = new Outbox(db, deliver);
      await Promise.all(outbox.send());
      waits.push(Math.round((outbox.due - Date.now()) / 1000));
    }
    expect(sent).toEqual(["bad", "beside", ...Array(8).fill("bad"), "behind"]);
    expect(waits.slice(0, 8)).toEqual([1, 2, 4, 10, 30, 60, 300, 1500]);
  }));
