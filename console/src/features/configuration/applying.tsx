// Nothing is applied before its changes have been shown.
import { Button } from "@mantine/core";
import { api, ok, refresh, type Schema } from "@/api/client";
import { t, word } from "@/i18n";
import { useSession } from "@/shell/session";
import { attempt, Notice, Table, tell } from "@/ui/basics";
import { FormDialog, openDialog } from "@/ui/dialogs";
import { carryOver, type Draft, discard, isChanged } from "./draft";

export function Undone({ draft }: { draft: Draft }) {
  const file = draft.base.file_at_start;
  return (
    file && (
      <Notice tone="warn">
        {t(
          "The server applies {file} at each start, which undoes changes made here. Put them in that file too. An undone version is kept, and can be restored.",
          { file },
        )}
      </Notice>
    )
  );
}

export function Overtaken({ draft, present }: { draft: Draft; present?: Draft }) {
  if (!present || present.base.version <= draft.base.version || !isChanged(draft)) return null;
  return (
    <Notice tone="bad">
      {t("Someone has changed the configuration since you began.")}{" "}
      <Button
        size="compact-xs"
        variant="default"
        onClick={() => attempt(carryOver)(draft, present)}
      >
        {t("Add my changes to theirs")}
      </Button>
    </Notice>
  );
}

export const review = attempt(
  async (draft: Draft, apply: (dry_run: boolean) => Promise<Schema["ConfigResult"]>) => {
    const { changes } = await apply(true).catch((error) => {
      refresh("configuration", "versions"); // Another change may have come first.
      throw error;
    });
    async function submit() {
      const { length: count } = (await apply(false)).changes;
      await refresh("configuration");
      discard(draft);
      await refresh("session", "versions", "live");
      tell(t("Changes applied: {count}", { count }));
    }
    const shown = (value: unknown) =>
      value === null ? "–" : typeof value === "string" ? value : JSON.stringify(value);
    openDialog(
      <FormDialog wide title={t("Apply these changes?")} confirm={t("Apply")} submit={submit}>
        <Undone draft={draft} />
        <Table
          label={t("Changes")}
          headings={[t("Change"), t("Name"), t("Details")]}
          empty={t("No value changes.")}
          rows={changes.map(({ action, kind, name, fields }) => [
            `${{ add: t("Add"), change: t("Edit"), remove: t("Remove") }[action]}: ${word(kind)}`,
            name,
            Object.entries(fields).map(([key, { before, after }]) => (
              <div key={key} className="words">
                {key}: {shown(before)} → {shown(after)}
              </div>
            )),
          ])}
        />
      </FormDialog>,
    );
  },
);

export function DraftButtons({ draft }: { draft: Draft }) {
  const { manages } = useSession();
  const apply = (dry_run: boolean) =>
    ok(
      api.POST("/api/v1/config/apply", {
        body: { text: draft.text, file_name: "YAML", base_version: draft.base.version, dry_run },
      }),
    );
  const askToDiscard = () =>
    openDialog(
      <FormDialog
        title={t("Discard your changes?")}
        confirm={t("Discard")}
        submit={() => refresh("configuration").then(() => discard(draft))}
      />,
    );
  return (
    <>
      <Button size="xs" variant="default" disabled={!isChanged(draft)} onClick={askToDiscard}>
        {t("Discard")}
      </Button>
      {manages && (
        <Button size="xs" disabled={!isChanged(draft)} onClick={() => review(draft, apply)}>
          {t("Apply…")}
        </Button>
      )}
    </>
  );
}
