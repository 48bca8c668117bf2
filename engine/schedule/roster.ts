import type { AgentOffer } from "./contracts.ts";
import { Workplace } from "./workplace.ts";

/** A build's agents, sorted by what they could do next, so that finding a job takes no look at the busy ones. */
export class Roster {
  private readonly byName = new Map<string, Workplace>();
  /** A free slot, and an errand that waits only for that. */
  readonly withWork = new Set<Workplace>();
  /** A free slot that no assigned task has a claim on. A task that waits for its inputs keeps its claim. */
  readonly withRoom = new Set<Workplace>();
  slots = 0;

  constructor(private readonly distributed: boolean) {}

  get size(): number {
    return this.byName.size;
  }

  get(name: string): Workplace | undefined {
    return this.byName.get(name);
  }

  all(): Iterable<Workplace> {
    return this.byName.values();
  }

  /** For an agent that is there already, it ends its draining. */
  join(offer: AgentOffer): void {
    const known = this.byName.get(offer.name);
    if (known) {
      known.draining = false;
      return;
    }
    const workplace = new Workplace(offer, this.distributed, () => this.sort(workplace));
    this.byName.set(offer.name, workplace);
    this.slots += workplace.slots;
    this.sort(workplace);
  }

  /** The same agent, with an empty build directory. */
  renew(workplace: Workplace): void {
    this.remove(workplace);
    this.join(workplace.offer);
    (this.byName.get(workplace.name) as Workplace).draining = workplace.draining;
  }

  remove(workplace: Workplace): void {
    this.byName.delete(workplace.name);
    this.slots -= workplace.slots;
    this.sort(workplace);
  }

  private sort(workplace: Workplace): void {
    const isFree = workplace.hasFreeSlot && this.byName.get(workplace.name) === workplace;
    this.withWork[isFree && workplace.queued > 0 ? "add" : "delete"](workplace);
    this.withRoom[isFree && workplace.assigned.size < workplace.slots ? "add" : "delete"](workplace);
  }
}
