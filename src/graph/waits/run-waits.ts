import type { Interrupt } from "@langchain/langgraph";
import type { Records } from "../../sqlite/records.ts";
import { isRecord } from "../../util/json.ts";
import type { NodeConfig, TurnScope } from "../turn/scope.ts";
import { taskIdIn } from "../upstream/private-names.ts";
import { TaskSignals } from "./signals.ts";
import { Wait, type WaitRequest } from "./wait.ts";

/** In the value of the interrupt that a wait raises. */
const WAKE_AT = "__a2a_wake_at";

export const isWait = ({ value }: Interrupt): boolean => isRecord(value) && WAKE_AT in value;

/** What a suspended turn waits for. */
export interface Suspension {
  wakeAt: number;
  /** The names of the signals that wake it sooner. */
  waitingFor: string[];
  /** The `message` of each `waitFor` that has one. */
  messages: string[];
}

type Scope = TurnScope<{ taskRecords: Records }>;

/** A wait that has begun in this run and has not ended. */
interface OpenWait extends PromiseWithResolvers<unknown> {
  wait: Wait;
  /** Names the run of the node or tool call that began it. */
  owner: string;
  /** The id of its node's LangGraph task. */
  taskId: string;
  /** Another wait that began together with it has ended. */
  wasOvertaken?: boolean;
}

const waitsByScope = new WeakMap<object, RunWaits>();

/** The waits of one run of a graph. Each either gives its result at once, or interrupts its node. */
export class RunWaits {
  readonly #scope: Scope;
  readonly #open = new Set<OpenWait>();
  /** By their owner, the waits that have begun in this tick, as those of one `Promise.all` or `Promise.race` do. */
  readonly #groups = new Map<string, OpenWait[]>();
  /** The runs of nodes in which a `waitFor` has thrown its interrupt, each with that wait's name. */
  readonly #interrupted = new Map<string | undefined, string>();

  private constructor(scope: Scope) {
    this.#scope = scope;
  }

  static of(scope: TurnScope): RunWaits {
    const waits = waitsByScope.get(scope) ?? new RunWaits(scope as Scope);
    waitsByScope.set(scope, waits);
    return waits;
  }

  get hasSignals(): boolean {
    return new TaskSignals(this.#scope.storage.taskRecords).count > 0;
  }

  /** What the run waits for, if anything. A wait that lost a race in a node that then finished does not count. */
  suspension(hasFinished: (taskId: string) => boolean): Suspension | undefined {
    const waits = [...this.#open].filter(({ taskId }) => !hasFinished(taskId)).map(({ wait }) => wait);
    if (waits.length === 0) return undefined;
    return {
      wakeAt: waits.reduce((first, { until }) => Math.min(first, until), Infinity),
      waitingFor: [...new Set(waits.flatMap(({ name }) => name ?? []))],
      messages: [...new Set(waits.flatMap(({ message }) => message || []))],
    };
  }

  /** A node that ends although its `waitFor` interrupted it has caught that interrupt, and would skip an approval. */
  nodeEnded(runId: string): void {
    const name = this.#interrupted.get(runId);
    if (name === undefined) return;
    this.#scope.fail(
      `A step caught the exception by which waitFor(${JSON.stringify(name)}) suspends it. Move the call out of its try block. A timeout gives undefined, and does not throw.`,
    );
  }

  begin(config: NodeConfig, request: WaitRequest): Promise<unknown> {
    const [scope, { name }] = [this.#scope, request];
    const kind = `${name === undefined ? "sleep" : `wait ${name}`} ${scope.toolOf(config)?.callId}`;
    const key = `${name === undefined ? "sleep" : "wait"} ${scope.nextKey(config, kind)}`;
    const owner = `${scope.runOf(config)} ${scope.toolOf(config)?.callId}`;
    const isLoser = (open: OpenWait): boolean => !!open.wasOvertaken && open.owner === owner && open.wait.name === name;
    if (name !== undefined && [...this.#open].some(isLoser)) {
      const problem = `waitFor(${JSON.stringify(name)}) was called again in a node where it had lost a race`;
      scope.fail(`${problem}. Give it a timeoutMs in place of the race, or wait again in another node.`);
    }
    const wait = new Wait(scope.storage.taskRecords, key, request);
    const open: OpenWait = { ...Promise.withResolvers(), wait, owner, taskId: taskIdIn(config) };
    this.#open.add(open);
    const group = this.#groups.get(owner) ?? [];
    this.#groups.set(owner, group);
    if (group.push(open) > 1) return open.promise;
    queueMicrotask(() => {
      this.#groups.delete(owner);
      this.#settle(group, config).catch((error) => {
        for (const { reject } of group) reject(error);
      });
    });
    return open.promise;
  }

  /** Waits end one at a time, in the order in which they were over, so that a race has the same winner in each run. */
  async #settle(group: OpenWait[], config: NodeConfig): Promise<void> {
    let left = group;
    for (let next = firstToEnd(left, 0); next; next = firstToEnd(left, group.length - left.length)) {
      this.#scope.isPastAnswer ||= next.wait.name !== undefined;
      next.resolve(next.wait.end());
      this.#open.delete(next);
      left = left.filter((open) => open !== next);
      for (const open of left) open.wasOvertaken = true;
      if (left.length === 0) return;
      await scheduler.wait(0);
    }
    for (const { wait } of left) wait.stayOpen(group.length - left.length);
    await this.#scope.letOtherToolsFinish(config);
    const name = left.find(({ wait, wasOvertaken }) => wait.name !== undefined && !wasOvertaken)?.wait.name;
    if (name !== undefined) this.#interrupted.set(this.#scope.nodeRuns.get(config.configurable?.checkpoint_ns), name);
    const [{ wait }] = left as [OpenWait];
    this.#scope.pause(wait.key, { [WAKE_AT]: wait.until }, config);
  }
}

function firstToEnd(waits: OpenWait[], ended: number): OpenWait | undefined {
  const times = waits.map(({ wait }) => wait.endTime(ended) ?? Infinity);
  const first = Math.min(...times);
  return first < Infinity ? waits[times.indexOf(first)] : undefined;
}
