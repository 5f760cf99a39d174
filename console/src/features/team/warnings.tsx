// What a supervisor must see on every page.
import { useQuery } from "@tanstack/react-query";
import { api, ok } from "@/api/client";
import { t } from "@/i18n";
import { formatTime } from "@/i18n/format";
import { Notice } from "@/ui/basics";
import { createStore } from "@/ui/store";

const SEEN = "cordboard set aside seen";
const seen = createStore(Number(localStorage.getItem(SEEN)));

export function Unhealthy() {
  const health = useQuery({
    queryKey: ["health"],
    queryFn: () => ok(api.GET("/api/v1/health")),
    refetchInterval: 15_000,
  }).data;
  const parts = health?.parts.filter((each) => !each.ok) ?? [];
  // Without the database every loop fails, and their names would hide the cause.
  const lacksDatabase = parts.some((each) => each.name === "database");
  const failing = parts.filter((each) => !(lacksDatabase && each.name.startsWith("loop:")));
  return (
    failing.length > 0 && (
      <div className="banner">
        <Notice tone="bad">
          <details>
            <summary>
              {t("Not working: {names}", { names: failing.map((each) => each.name).join(", ") })}
            </summary>
            {failing.map(({ name, detail, since }) => (
              <div key={name}>
                <b>{name}</b>: {detail} {since && t("Since {time}.", { time: formatTime(since) })}
              </div>
            ))}
          </details>
        </Notice>
      </div>
    )
  );
}

/** How many mails were set aside since this browser last showed them, up to nine. */
export function useNewlySetAside(isWanted: boolean): number {
  const { data } = useQuery({
    queryKey: ["set aside", "newest"],
    queryFn: () => ok(api.GET("/api/v1/mails/set-aside", { params: { query: { limit: 9 } } })),
    enabled: isWanted,
    refetchInterval: 60_000,
  });
  const last = seen.useValue();
  return data?.items.filter((each) => Number(each.mail.id) > last).length ?? 0;
}

export function markSetAsideSeen(id: string | undefined): void {
  if (!(Number(id) > seen.get())) return;
  seen.set(Number(id));
  localStorage.setItem(SEEN, String(id));
}
