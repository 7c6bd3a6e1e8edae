import { isDeepStrictEqual } from "node:util";
import type { Mend, ModelRequest } from "./model-request.ts";
import type { Refusal } from "./provider-errors.ts";

const MAX_REMEMBERED = 200;

/** A mend that a conversation keeps, beside the graph's state, so that later calls need not search for it again. */
export interface RememberedMend extends Mend {
  refusal: Refusal;
  /** A hash of the refused call's node and model, and after a space one of its system prompt. */
  callSite: string;
  /** The provider named the problem and accepted the mended request, so this call site's next requests start mended. */
  proven?: boolean;
}

const isSameModel = (a: string, b: string): boolean => a.split(" ")[0] === b.split(" ")[0];

/** What a conversation has learned from refusals. */
export class RefusalMemory {
  #mends: RememberedMend[];

  constructor(stored: RememberedMend[] = []) {
    this.#mends = stored;
  }

  get mends(): RememberedMend[] {
    return this.#mends;
  }

  proven(callSite: string): RememberedMend[] {
    return this.#mends.filter((mend) => mend.proven && mend.callSite === callSite);
  }

  /**
   * The mends that are not proven here, and would change this request. They are used only after a refusal. All those of
   * the same node and model count, because a system prompt that holds the time is never the same twice.
   */
  suspected(request: ModelRequest, callSite: string, refusal?: Refusal): RememberedMend[] {
    return this.#mends
      .filter((mend) =>
        mend.callSite === callSite ? !mend.proven : isSameModel(mend.callSite, callSite) || mend.refusal === refusal,
      )
      .filter((mend) => request.mended(mend) !== request);
  }

  add(mends: RememberedMend[]): void {
    const isReplaced = (old: RememberedMend): boolean =>
      mends.some(
        (mend) =>
          mend.action === old.action &&
          isDeepStrictEqual(mend.keys, old.keys) &&
          (mend.before === old.before || (isSameModel(mend.callSite, old.callSite) && (mend.proven || !old.proven))),
      );
    this.#mends = [...this.#mends.filter((old) => !isReplaced(old)), ...mends].slice(-MAX_REMEMBERED);
  }

  forget(mends: RememberedMend[]): void {
    this.#mends = this.#mends.filter((mend) => !mends.includes(mend));
  }
}
