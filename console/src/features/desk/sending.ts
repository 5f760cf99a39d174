// Messages and files on their way. They outlast their pane, and keep their order.
import { hasLeft } from "@/api/client";
import { createStore } from "@/ui/store";

export type Outgoing = { id: number; owner: string; label: string; isPrivate?: boolean };

const outgoing = createStore<Outgoing[]>([]);
const turns = new Map<string, Promise<unknown>[]>();
let count = 0;

addEventListener("beforeunload", (event) => {
  if (outgoing.get().length && !hasLeft()) event.preventDefault();
});

/** After all that the same task or draft began earlier. */
export function inTurn(owner: string, work: () => Promise<unknown>): Promise<unknown> {
  const earlier = turns.get(owner) ?? [];
  const mine: Promise<unknown> = Promise.allSettled(earlier)
    .then(work)
    .finally(() => turns.set(owner, turns.get(owner)?.filter((each) => each !== mine) ?? []));
  turns.set(owner, [...earlier, mine]);
  return mine;
}

/** As `inTurn`, and on show until it has arrived. */
export function deliver(what: Omit<Outgoing, "id">, work: () => Promise<unknown>) {
  const own = { ...what, id: ++count };
  outgoing.set([...outgoing.get(), own]);
  return inTurn(what.owner, work).finally(() =>
    outgoing.set(outgoing.get().filter((each) => each !== own)),
  );
}

/** For what must not overtake them. It fails if one of them does. */
export const delivered = (owner: string) => Promise.all(turns.get(owner) ?? []);

export const useOutgoing = (owner: string) =>
  outgoing.useValue().filter((each) => each.owner === owner);
