import { accountAt } from "../../account/addresses.ts";
import { signDelivery } from "../../auth/signing.ts";
import { readEnvSettings } from "../../config/env-settings.ts";
import { type ConversationStorage, type Job, type ObjectStorage, procedure } from "../../plugin/procedures.ts";
import type { Bindings } from "../../storage/bindings.ts";
import { EnvReader } from "../../util/env-reader.ts";
import { SetupError } from "../../util/errors.ts";
import { postJson } from "../../util/post-json.ts";

/** One movement of money. */
export interface LedgerRow {
  /** The same however often the row is delivered. */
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
  /** Empty where only the facilitator's word that the nonce is used confirmed it. */
  transaction?: string;
}

export type LedgerEntry = Omit<LedgerRow, "time">;

interface LedgerPage {
  rows: LedgerRow[];
  /** Of the whole ledger. */
  totals: Pick<LedgerRow, "kind" | "network" | "asset" | "amount">[];
  /** The `after` of the next page, if there is one. */
  next?: number;
}

const PAGE_SIZE = 100;

const ledger = (env: Bindings): ReturnType<typeof accountAt> => accountAt(env, "ledger");

/** Returns the row that stands, which for a repeat is the first. */
const append = procedure<LedgerRow, LedgerRow, ObjectStorage>("payments.append", ({ records }, row) => {
  const known = records.get<number>(`id ${row.id}`);
  if (known) return records.get<LedgerRow>(`row ${known}`) ?? row;
  const number = (records.get<number>("count") ?? 0) + 1;
  const totals = records.get<LedgerPage["totals"]>("totals") ?? [];
  const { kind, network } = row;
  const asset = row.asset.toLowerCase();
  const total = totals.find((total) => total.kind === kind && total.network === network && total.asset === asset);
  const amount = String(BigInt(total?.amount ?? 0) + BigInt(row.amount));
  records.set("totals", [...totals.filter((other) => other !== total), { kind, network, asset, amount }]);
  records.set("count", number);
  records.set(`id ${row.id}`, number);
  records.set(`row ${number}`, row);
  return row;
});

const page = procedure<number, LedgerPage, ObjectStorage>("payments.page", ({ records }, after) => {
  const count = records.get<number>("count") ?? 0;
  const end = Math.min(count, after + PAGE_SIZE);
  const rows = Array.from(
    { length: Math.max(0, end - after) },
    (_, index) => records.get<LedgerRow>(`row ${after + index + 1}`) ?? [],
  ).flat();
  return { rows, totals: records.get("totals") ?? [], next: end < count ? end : undefined };
});

export const readLedger = (env: Bindings, after: number): Promise<LedgerPage> => page.callIn(ledger(env), after);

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

const deliver = procedure<LedgerRow>("payments.record", async (storage, row) => {
  const stored = await append.callIn(ledger(storage.env), row);
  if (ledgerWebhookUrl(storage.env)) storage.defer(announce.job(stored, { lane: "ledger webhook" }));
});

export const ledgerJob = (entry: LedgerEntry): Job =>
  deliver.job(
    { ...entry, id: `${entry.kind} ${entry.id}`, time: new Date().toISOString() },
    { lane: "ledger", essential: true },
  );

/** Sends a row to the ledger through the outbox, off the turn's path. */
export function addToLedger(storage: ConversationStorage, entry: LedgerEntry): void {
  storage.defer(ledgerJob(entry));
}
