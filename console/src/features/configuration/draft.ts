// The edit in hand. It outlives the page, so that What if can replay it.
import { useQuery } from "@tanstack/react-query";
import { useEffect } from "react";
import { api, hasLeft, ok, type Schema } from "@/api/client";
import { t } from "@/i18n";
import { attempt } from "@/ui/basics";
import { createStore } from "@/ui/store";

// biome-ignore lint/suspicious/noExplicitAny: any part of the file, whose shape the server checks
export type Values = Record<string, any>;
export type Draft = Schema["ConfigDraft"] & { tenant: string; base: Schema["Configuration"] };

const drafts = createStore<Record<string, Draft>>({});
const keep = (draft: Draft) => drafts.set({ ...drafts.get(), [draft.tenant]: draft });

export const isChanged = (draft: Draft) => draft.text !== draft.base.text;

export const hasUnapplied = () => Object.values(drafts.get()).some(isChanged);

export const checked = (text: string, values?: Values) =>
  ok(api.POST("/api/v1/config/draft", { body: { text, values } }));

addEventListener("beforeunload", (event) => {
  if (!hasLeft() && hasUnapplied()) event.preventDefault();
});

/** The server's own is followed until something is changed here. */
export function useDraft(tenant: string) {
  const query = useQuery({
    queryKey: ["configuration", tenant],
    gcTime: 0,
    async queryFn(): Promise<Draft> {
      const base = await ok(api.GET("/api/v1/config", { params: { query: { tenant } } }));
      return { ...(await checked(base.text)), tenant, base };
    },
  });
  const own = drafts.useValue()[tenant];
  useEffect(() => {
    if (query.data && own !== query.data && !(own && isChanged(own))) keep(query.data);
  }, [query.data, own]);
  const unread = own && !own.values ? own.text : null;
  useEffect(() => {
    if (unread === null) return;
    const timer = setTimeout(attempt(check), 400, tenant, unread);
    return () => clearTimeout(timer);
  }, [tenant, unread]);
  return [own, query] as const;
}

/** Makes the same changes to the present configuration, unless both changed the same lines. */
export async function carryOver(draft: Draft, present: Draft): Promise<void> {
  const { merge } = await import("node-diff3");
  const lines = (text: string) => text.split("\n");
  const merged = merge(lines(draft.text), lines(draft.base.text), lines(present.text));
  if (merged.conflict)
    throw new Error(
      t("You both changed the same lines. Download your YAML, then discard it and start again."),
    );
  keep({ ...present, ...(await checked(merged.result.join("\n"))) });
}

export function discard({ tenant }: Draft): void {
  const { [tenant]: _, ...others } = drafts.get();
  drafts.set(others);
}

/** The values are unknown until `check` has read the text. */
export function setText(tenant: string, text: string): void {
  const draft = drafts.get()[tenant];
  if (draft && draft.text !== text) keep({ ...draft, text, values: null });
}

async function check(tenant: string, text: string): Promise<void> {
  const found = await checked(text);
  const latest = drafts.get()[tenant];
  if (latest?.text === text) keep({ ...latest, ...found });
}

/** The draft with a change to its tenant. One that brings a new mistake is refused. */
export async function changed(draft: Draft, change: (tenant: Values) => void): Promise<Draft> {
  const values = structuredClone(draft.values) as Values;
  change(values.tenants[0]);
  const found = await checked(draft.text, values);
  const known = draft.mistakes.map((each) => each.message);
  const added = found.mistakes.map((each) => each.message).filter((each) => !known.includes(each));
  if (added.length) throw new Error(added.join("\n"));
  return { ...draft, ...found };
}

export const edit = async (draft: Draft, change: (tenant: Values) => void) =>
  keep(await changed(draft, change));

export const tenantOf = (draft: Draft): Values => (draft.values as Values).tenants[0];
export const listAt = (owner: Values, key: string): Values[] => owner[key] ?? [];
export const processesOf = (solution: Values) =>
  listAt(solution, "departments").flatMap((each) => listAt(each, "processes"));
