export { payingFetch } from "./buying/paying-fetch.ts";
export { paidTool } from "./selling/paid-tool.ts";
export { payments } from "./selling/plugin.ts";
export type { LedgerRow } from "./shared/ledger.ts";
export type { PayingFetchOptions, PaymentsOptions } from "./shared/options.ts";
