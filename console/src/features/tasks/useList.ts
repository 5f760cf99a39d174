import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useRef } from "react";
import { api, isRefusal, ok, type Schema } from "@/api/client";
import { hasDialog } from "@/ui/dialogs";

export const PAGE_SIZE = 50;
// A longer list is not searched again at every event. Only the rows on show are kept fresh.
const LONGEST_LIVE_LIST = 10_000;

/** While `mustHoldStill`, the list keeps its tasks and only their values move. */
export function useList(
  request: Schema["ListRequest"],
  page: number,
  mustHoldStill: () => boolean,
) {
  const last = useRef<{ asked: string; list: Schema["StillList"] }>(null);
  const unusedId = useRef<string>(undefined);
  const turn = useRef<Promise<unknown>>(Promise.resolve());
  const holdsStill = useRef(mustHoldStill);
  holdsStill.current = mustHoldStill;
  const asked = JSON.stringify(request);
  async function load() {
    const kept = last.current?.asked === asked ? last.current.list : null;
    const stays = (list: Schema["StillList"]) =>
      page > 1 || list.total > LONGEST_LIVE_LIST || hasDialog() || holdsStill.current();
    if (kept && stays(kept)) return pageOf(kept, page, true);
    const list = await ok(
      api.POST("/api/v1/lists", { body: { ...request, replaces: unusedId.current } }),
    );
    unusedId.current = list.id;
    const shown = await pageOf(list, page, false);
    // A selection that was made meanwhile is of the list on show.
    if (kept && stays(kept)) return pageOf(kept, page, true);
    unusedId.current = last.current?.list.id;
    last.current = { asked, list };
    return shown;
  }
  function forget() {
    if (last.current) last.current.asked = "";
  }
  const query = useQuery({
    queryKey: ["live", "list", request, page],
    placeholderData: keepPreviousData,
    gcTime: 0,
    refetchInterval: 20_000, // Priorities and deadlines move with no event.
    queryFn() {
      // In turn, as each load gives back a list that an earlier one made.
      const loading = turn.current.then(load);
      turn.current = loading.catch((error) => isRefusal(error) && forget());
      return loading;
    },
  });
  async function renew() {
    await turn.current;
    forget();
    await query.refetch();
  }
  /** The list on show, once no load can replace it any more. */
  const settledId = () => turn.current.then(() => last.current?.list.id ?? "");
  return { query, renew, settledId };
}

async function pageOf(list: Schema["StillList"], wanted: number, isStill: boolean) {
  const page = Math.max(1, Math.min(wanted, Math.ceil(list.total / PAGE_SIZE)));
  const query = { offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE };
  const { items } = await ok(
    api.GET("/api/v1/lists/{list_id}", { params: { path: { list_id: list.id }, query } }),
  );
  return { ...list, items, page, isStill };
}
