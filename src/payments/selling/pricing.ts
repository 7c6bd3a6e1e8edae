import { HTTPFacilitatorClient } from "@x402/core/http";
import type { Network, PaymentRequired, PaymentRequirements } from "@x402/core/types";
import type { Bindings } from "../../plugin/core.ts";
import type { Say } from "../../protocol/language.ts";
import { ANONYMOUS, type Caller } from "../../protocol/model.ts";
import { EnvReader } from "../../util/env-reader.ts";
import { SetupError } from "../../util/errors.ts";
import type { Demand, Facilitator, PaymentsOptions, PricedRequest } from "../shared/options.ts";
import { type Asset, EVM_ADDRESS, formatAmount, knownAsset, VALIDITY_SECONDS } from "../shared/x402.ts";

const FACILITATOR_TIMEOUT_MS = 30_000;
const NETWORK_NAMES: Record<string, Network> = { base: "eip155:8453", "base-sepolia": "eip155:84532" };

/** Something to be paid for. Amounts are stored and sent as strings of digits. */
export interface Charge {
  id: string;
  price: string;
  tool?: string;
}

/**
 * Reads a variable in dollars, and returns it in the asset's smallest unit. A comma is refused, because it could
 * separate either decimals or thousands.
 */
function dollars(variables: EnvReader, name: string, decimals: number): bigint | undefined {
  const text = variables.text(name)?.normalize("NFKC");
  if (text === undefined) return undefined;
  const [, whole, fraction = ""] = /^\$? ?(?=\.?\d)(\d*)(?:\.(\d*?)0*)?(?: ?USDC?)?$/i.exec(text) ?? [];
  if (whole !== undefined && fraction.length <= decimals) return BigInt(whole + fraction.padEnd(decimals, "0"));
  throw new SetupError(`${name} must be dollars with a decimal point and at most ${decimals} decimals, such as 0.01.`);
}

/** What an agent charges, and how it is paid. */
export class Pricing {
  readonly network: Network;
  readonly payTo: string;
  readonly facilitator: () => Facilitator;
  readonly rpcUrl: string | undefined;
  readonly asset: Asset;
  readonly price: NonNullable<PaymentsOptions["price"]>;
  readonly toolPrices: Record<string, bigint>;
  readonly freeAnswers: number;
  readonly prepay: bigint;
  readonly #customizeDemand: (demand: PaymentRequired) => Demand | Promise<Demand>;

  /**
   * Returns undefined if the agent is free. An address without a price is an error, so that the agent is never free by
   * mistake.
   */
  static from(env: Bindings, options: PaymentsOptions<Bindings>): Pricing | undefined {
    const variables = new EnvReader(env);
    const priced = options.price !== undefined || options.toolPrices || variables.text("X402_PRICE");
    if (priced) return new Pricing(env, options);
    if (!variables.text("X402_PAY_TO")) return undefined;
    throw new SetupError("X402_PRICE is not set. Set it to a task's price in dollars, or remove X402_PAY_TO.");
  }

  private constructor(env: Bindings, options: PaymentsOptions<Bindings>) {
    const variables = new EnvReader(env);
    const required = (name: string, form: RegExp, example: string, value = variables.text(name)): string => {
      if (value && form.test(value)) return value;
      throw new SetupError(`${name} must be ${example}, since the agent has a price.`);
    };
    const named = variables.text("X402_NETWORK")?.toLowerCase() ?? "";
    const network = NETWORK_NAMES[named] ?? named;
    this.payTo = required("X402_PAY_TO", EVM_ADDRESS, "the address to be paid, as 0x and 40 hex digits");
    this.network = required("X402_NETWORK", /^eip155:\d+$/, "a network's id such as eip155:8453", network) as Network;
    const { facilitator, demand = (unchanged: PaymentRequired): Demand => unchanged } = options;
    const url = facilitator
      ? ""
      : required("X402_FACILITATOR_URL", /./, "a facilitator's URL", variables.url("X402_FACILITATOR_URL"));
    this.facilitator = () =>
      facilitator?.(env) ?? new HTTPFacilitatorClient({ url, timeoutMs: FACILITATOR_TIMEOUT_MS });
    this.#customizeDemand = (plain) => demand(plain, env);
    this.rpcUrl = variables.url("X402_RPC_URL");
    this.asset = knownAsset(this.network, variables.text("X402_ASSET")) ?? {
      asset: required("X402_ASSET", EVM_ADDRESS, "the address of USDC on this network"),
      name: variables.text("X402_ASSET_NAME") ?? "USD Coin",
      version: "2",
      decimals: 6,
      symbol: "USDC",
    };
    this.price = options.price ?? dollars(variables, "X402_PRICE", this.asset.decimals) ?? 0n;
    this.prepay = options.prepay ?? dollars(variables, "X402_PREPAY", this.asset.decimals) ?? 0n;
    this.toolPrices = options.toolPrices ?? {};
    this.freeAnswers = options.freeAnswers ?? 5;
    for (const amount of [this.price, this.prepay, ...Object.values(this.toolPrices)])
      if (typeof amount !== "function") requireWholeAmount(amount);
  }

  async priceOf(request: PricedRequest): Promise<string> {
    return requireWholeAmount(typeof this.price === "function" ? await this.price(request) : this.price);
  }

  #offer(price: string, caller: Caller): PaymentRequirements {
    // Anonymous callers do not prepay, because they all share one id and could spend each other's balance.
    const minimumPayment = caller.id === ANONYMOUS.id ? 0n : this.prepay;
    const { asset, name, version } = this.asset;
    const amount = String(BigInt(price) > minimumPayment ? price : minimumPayment);
    return {
      scheme: "exact",
      network: this.network,
      asset,
      amount,
      payTo: this.payTo,
      maxTimeoutSeconds: VALIDITY_SECONDS,
      extra: { name, version },
    };
  }

  /** A demand for payment. Its `error` is a sentence that any client can show, and `worth` is what paying it adds to a balance. */
  async demand(
    { price, tool }: Omit<Charge, "id">,
    {
      caller,
      url,
      demandId,
      reason,
      say,
    }: { caller: Caller; url: string; demandId?: string; reason?: string; say: Say },
  ): Promise<Demand & { error: string; worth: string }> {
    const requirements = this.#offer(price, caller);
    const values = {
      protocol: "x402",
      tool: tool ?? "",
      price: formatAmount(price, this.asset),
      network: this.network,
    };
    const description = `${tool ? `The tool ${tool}` : "This task"} costs ${values.price}`;
    const error = [
      reason ? say("paymentRefused", { reason: reason.slice(0, 100) }) : say("paymentRequired"),
      say(tool ? "toolCosts" : "taskCosts", values),
      requirements.amount === price
        ? []
        : say("leastPayment", { amount: formatAmount(requirements.amount, this.asset) }),
    ]
      .flat()
      .join(" ");
    const resource = { url, description, mimeType: "application/json" };
    const worth = requirements.amount;
    const demand = await this.#customizeDemand({ x402Version: 2, error, resource, accepts: [requirements] });
    if (!demand?.accepts?.length)
      throw new SetupError("The demand option of payments must return a demand with an offer in accepts.");
    // Only an `exact` offer is tied to its demand, because under another scheme one token may pay many demands.
    const accepts = demand.accepts.map((offer) =>
      demandId && offer.scheme === "exact" ? { ...offer, extra: { ...offer.extra, demand: demandId } } : offer,
    );
    return { ...demand, accepts, error: demand.error ?? error, worth };
  }

  /** Returns the prices as they are published in the card and at /.well-known/x402.json. */
  priceList(): Record<string, unknown> {
    const { asset, decimals, symbol } = this.asset;
    return {
      x402Version: 2,
      scheme: "exact",
      network: this.network,
      asset,
      decimals,
      symbol,
      payTo: this.payTo,
      price: typeof this.price === "function" ? "varies" : String(this.price),
      toolPrices: Object.fromEntries(Object.entries(this.toolPrices).map(([tool, price]) => [tool, String(price)])),
      freeAnswers: this.freeAnswers,
      prepay: String(this.prepay),
    };
  }
}

function requireWholeAmount(amount: unknown): string {
  if (/^\d+$/.test(String(amount))) return String(amount);
  throw new SetupError(
    "A price must be a whole number of the asset's smallest unit, such as 10000n for a cent of USDC.",
  );
}

let registeredPricing: ((env: Bindings) => Pricing | undefined) | undefined;

/** A Worker has one agent, so tools and jobs find its terms here. */
export function registerPricing(pricing: (env: Bindings) => Pricing | undefined): void {
  registeredPricing = pricing;
}

export function pricingOf(env: Bindings): Pricing {
  const pricing = registeredPricing?.(env);
  if (pricing) return pricing;
  throw new SetupError("The agent has no prices. Add payments({ toolPrices }) to the plugins of defineAgent.");
}
