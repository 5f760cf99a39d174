import { Button } from "@mantine/core";
import { useInfiniteQuery } from "@tanstack/react-query";
import { api, ok, type Schema } from "@/api/client";
import { t } from "@/i18n";
import { formatTime } from "@/i18n/format";
import { useSession } from "@/shell/session";
import { attempt, Badge, Card, Loaded, Notice, Scroller, saveAs, Table } from "@/ui/basics";
import { Dialog, openDialog } from "@/ui/dialogs";
import { review } from "./applying";
import { type Draft, isChanged } from "./draft";

export function Versions({ draft }: { draft: Draft }) {
  const { manages } = useSession();
  const { tenant } = draft;
  const query = useInfiniteQuery({
    queryKey: ["versions", tenant],
    initialPageParam: undefined as string | undefined,
    queryFn: ({ pageParam: cursor }) =>
      ok(api.GET("/api/v1/config/versions", { params: { query: { tenant, cursor } } })),
    getNextPageParam: (page) => page.next_cursor,
  });
  const origins: Record<Schema["ConfigVersion"]["origin"], string> = {
    start: t("The file, at a start"),
    file: t("A file"),
    edit: t("An edit"),
    call: t("A change to a user or a skill"),
    earlier: t("Before versions were kept"),
  };
  const inUse = query.data?.pages[0]?.items[0]?.version ?? draft.base.version;
  const show = attempt(async (version: number) => {
    const params = { path: { version: String(version) } };
    const { text, diff } = await ok(api.GET("/api/v1/config/versions/{version}", { params }));
    const restore = (dry_run: boolean) =>
      ok(
        api.POST("/api/v1/config/versions/{version}/rollback", {
          params,
          body: { base_version: inUse, dry_run },
        }),
      );
    const mayRestore = manages && version !== inUse;
    openDialog(
      <Dialog wide title={t("Version {version}", { version })}>
        <Difference diff={diff} />
        {mayRestore && isChanged(draft) && (
          <Notice tone="warn">
            {t("Restoring it discards the changes that you have not applied.")}
          </Notice>
        )}
        <div className="fields">
          <Button
            variant="default"
            onClick={() => saveAs(`${tenant}-${version}.yaml`, new Blob([text]))}
          >
            {t("Download")}
          </Button>
          {mayRestore && (
            <Button onClick={() => review(draft, restore)}>{t("Restore this version…")}</Button>
          )}
        </div>
      </Dialog>,
    );
  });
  return (
    <Card title={t("Versions")}>
      <Loaded query={query}>
        {({ pages }) => (
          <Table
            label={t("Versions")}
            headings={[t("Version"), t("Time"), t("Who"), t("How")]}
            empty={t("Nothing has been changed since versions are kept.")}
            rows={pages
              .flatMap((page) => page.items)
              .map(({ version, at, actor, origin }) => [
                <span key="show">
                  <button type="button" className="plain link" onClick={() => show(version)}>
                    {t("Version {version}", { version })}
                  </button>{" "}
                  {version === inUse && <Badge tone="good">{t("In use")}</Badge>}
                </span>,
                formatTime(at),
                actor,
                origins[origin],
              ])}
          />
        )}
      </Loaded>
      {query.hasNextPage && (
        <Button variant="default" onClick={() => query.fetchNextPage()}>
          {t("Older")}
        </Button>
      )}
    </Card>
  );
}

function Difference({ diff }: { diff: string }) {
  if (!diff) return <Notice>{t("Only a password or a secret was changed.")}</Notice>;
  return (
    <Scroller label={t("Difference")}>
      <pre className="code">
        {diff.split("\n").map((line, place) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: lines repeat, and never move
          <div key={place} data-tone={{ "+": "good", "-": "bad" }[line[0] ?? ""]}>
            {line.startsWith("@@") ? "…" : line}
          </div>
        ))}
      </pre>
    </Scroller>
  );
}
