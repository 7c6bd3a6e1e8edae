import type { Bindings } from "../../plugin/core.ts";
import { readEnvSettings, signDelivery } from "../../plugin/core.ts";
import type { SharedObject } from "../../plugin/procedures.ts";
import {
  type ConversationStorage,
  type Job,
  type ObjectStorage,
  procedure,
  sharedObjectAt,
} from "../../plugin/procedures.ts";
import { EnvReader } from "../../util/env-reader.ts";
import { SetupError } from "../../util/errors.ts";
import { postJson } from "../../util/post-json.ts";
import { EVM_ADDRESS } from "./x402.ts";

/** One movement of money. */
export interface LedgerRow {
  /** The id stays the same when a row is delivered again, so a receiver can drop duplicates. */
  id: string;
  time: string;
  /**
   * `received` and `spent` moved on the chain. `charged` and `credited` moved out of and back into a
   * caller's balance. The `unconfirmed` kinds were authorised, and may or may not have moved.
   */
  kind: "received" | "charged" | "credited" | "spent" | "unconfirmed-in" | "unconfirmed-out";
  amount: string;
  network: string;
  asset: string;
  caller: string;
  contextId: string;
  taskId: string;
  tool?: string;
  payer?: string;
  payTo?: string;
  /** The hash is empty if the only proof of the payment is that its nonce is used. */
  transaction?: string;
}

export type LedgerEntry = Omit<LedgerRow, "time">;

interface LedgerPage {
  rows: LedgerRow[];
  /** The totals cover the whole ledger, and not only this page. */
  totals: Pick<LedgerRow, "kind" | "network" | "asset" | "amount">[];
  /** The `after` of the next page, if there is one. */
  next?: number;
}

const PAGE_SIZE = 100;

/** This many rows take about half a gigabyte, and a Durable Object can hold ten. */
const VOLUME_ROWS = 1_000_000;

/** The ledger is a series of objects. Each is filled before the next is begun. */
const volumeAt = (env: Bindings, number: number): SharedObject =>
  sharedObjectAt(env, "ledger", ...(number > 0 ? [String(number)] : []));

const countOf = ({ records }: ObjectStorage): number => records.get<number>("count") ?? 0;

function addToTotals(
  totals: LedgerPage["totals"],
  { kind, network, asset: given, amount }: LedgerPage["totals"][number],
): LedgerPage["totals"] {
  const asset = EVM_ADDRESS.test(given) ? given.toLowerCase() : given;
  const total = totals.find((total) => total.kind === kind && total.network === network && total.asset === asset);
  const sum = String(BigInt(total?.amount ?? 0) + BigInt(amount));
  return [...totals.filter((other) => other !== total), { kind, network, asset, amount: sum }];
}

/** Appends a row and returns it. If the ledger already has a row with that id, that row is returned instead. */
function append(storage: ObjectStorage, row: LedgerRow): LedgerRow {
  const { records } = storage;
  const existingNumber = records.get<number>(`id ${row.id}`);
  if (existingNumber) return records.get<LedgerRow>(`row ${existingNumber}`) ?? row;
  const number = countOf(storage) + 1;
  records.set("totals", addToTotals(records.get("totals") ?? [], row));
  records.set("count", number);
  records.set(`id ${row.id}`, number);
  records.set(`row ${number}`, row);
  return row;
}

// This procedure stays registered, because during a deploy a conversation on the earlier release still calls it.
procedure("payments.append", append);

const appendIfRoom = procedure<LedgerRow, LedgerRow | undefined, ObjectStorage>(
  "payments.appendIfRoom",
  (storage, row) =>
    countOf(storage) < VOLUME_ROWS || storage.records.get(`id ${row.id}`) ? append(storage, row) : undefined,
);

const page = procedure<number, LedgerPage & { count?: number }, ObjectStorage>("payments.page", (storage, after) => {
  const [{ records }, count] = [storage, countOf(storage)];
  const end = Math.min(count, after + PAGE_SIZE);
  const rows = Array.from(
    { length: Math.max(0, end - after) },
    (_, index) => records.get<LedgerRow>(`row ${after + index + 1}`) ?? [],
  ).flat();
  return { rows, count, totals: records.get("totals") ?? [], next: end < count ? end : undefined };
});

/** Rows are numbered through all volumes, and a page ends with its volume. */
export async function readLedger(env: Bindings, after: number): Promise<LedgerPage> {
  const whole: LedgerPage = { rows: [], totals: [] };
  for (let number = 0, earlierRows = 0; ; number++) {
    const from = after >= earlierRows ? after - earlierRows : Number.MAX_SAFE_INTEGER;
    const { rows, totals, next, count = 0 } = await page.callIn(volumeAt(env, number), from);
    whole.rows.push(...rows);
    whole.totals = totals.reduce(addToTotals, whole.totals);
    if (next) whole.next = earlierRows + next;
    else if (after < earlierRows && count > 0) whole.next ??= earlierRows;
    if (count < VOLUME_ROWS) return whole;
    earlierRows += count;
  }
}

/** Where the owner gets each row, if anywhere. */
export function ledgerWebhookUrl(env: Bindings): string | undefined {
  const variables = new EnvReader(env);
  if (!variables.url("X402_WEBHOOK_URL")) return undefined;
  if (readEnvSettings(env).signingKey) return variables.text("X402_WEBHOOK_URL");
  throw new SetupError(
    "SIGNING_KEY is not set. The ledger's webhook is signed with it; set it, or remove X402_WEBHOOK_URL.",
  );
}

const announce = procedure<LedgerRow>("payments.announce", async ({ env }, row) => {
  const [url, { signingKey, publicUrl }] = [ledgerWebhookUrl(env), readEnvSettings(env)];
  if (!url || !signingKey) return;
  const body = JSON.stringify(row);
  const signature = await signDelivery(signingKey, { id: row.id, issuer: publicUrl ?? "ledger", url, body });
  const headers = new Headers({ "Content-Type": "application/json", "X-A2A-Notification-Signature": signature });
  await postJson(url, headers, body);
});

/** The latest volume that this isolate has seen in use. */
let latestVolume = 0;

const deliver = procedure<LedgerRow>("payments.record", async (storage, row) => {
  // A conversation always starts at the same volume, so a row that it sends again is found there as a duplicate.
  let number = storage.records.get<number>("payments.volume");
  if (number === undefined) {
    number = latestVolume;
    storage.records.set("payments.volume", number);
  }
  let stored: LedgerRow | undefined;
  for (; !stored; number++) {
    latestVolume = Math.max(latestVolume, number);
    stored = await appendIfRoom.callIn(volumeAt(storage.env, number), row);
  }
  if (ledgerWebhookUrl(storage.env)) storage.defer(announce.job(stored, { lane: "ledger webhook" }));
});

export const ledgerJob = (entry: LedgerEntry): Job =>
  deliver.job(
    { ...entry, id: `${entry.kind} ${entry.id}`, time: new Date().toISOString() },
    { lane: "ledger", essential: true },
  );

/** Sends a row to the ledger through the outbox, so that the turn does not wait for it. */
export function addToLedger(storage: ConversationStorage, entry: LedgerEntry): void {
  storage.defer(ledgerJob(entry));
}
