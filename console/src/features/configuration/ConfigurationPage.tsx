import { Button } from "@mantine/core";
import { type ComponentType, lazy, Suspense } from "react";
import { Link } from "wouter";
import { queryString } from "@/api/client";
import { Replies } from "@/features/settings/Replies";
import { t } from "@/i18n";
import { NoSolution } from "@/shell/NoSolution";
import { useSession, useTenant } from "@/shell/session";
import { useAddress } from "@/ui/address";
import { Loaded, Loading, Notice, Page } from "@/ui/basics";
import { DraftButtons, Overtaken, Undone } from "./applying";
import { Channels, Webhooks } from "./channels";
import { type Draft, isChanged, useDraft, type Values } from "./draft";
import { Lists, People } from "./people";
import { Rules } from "./rules";
import { Versions } from "./Versions";
import { Calendars, Processes } from "./work";

const YamlEditor = lazy(() => import("./YamlEditor"));
const SavedReplies = ({ draft }: { draft: Draft }) => <Replies tenant={draft.tenant} />;

export default function ConfigurationPage() {
  const [tenant, chooser] = useTenant();
  return tenant ? (
    <Editor key={tenant.name} tenant={tenant.name} chooser={chooser} />
  ) : (
    <NoSolution title={t("Configuration")} />
  );
}

function Editor({ tenant, chooser }: { tenant: string; chooser: React.ReactNode }) {
  const { manages, solutions } = useSession();
  const [draft, query] = useDraft(tenant);
  const [view, change] = useAddress();
  const parts: Record<string, [string, ComponentType<{ draft: Draft }>]> = {
    processes: [t("Processes"), Processes],
    rules: [t("Rules"), Rules],
    people: [t("People"), People],
    lists: [t("Skills and groups"), Lists],
    calendars: [t("Calendars"), Calendars],
    channels: [t("Channels"), Channels],
    webhooks: [t("Webhooks"), Webhooks],
    replies: [t("Saved replies"), SavedReplies],
    yaml: ["YAML", YamlEditor],
    versions: [t("Versions"), Versions],
  };
  const wanted = Object.keys(parts).find((each) => each === view.part) ?? "processes";
  const needsValues = !["replies", "yaml", "versions"].includes(wanted);
  const part =
    needsValues && draft && (draft.values as Values)?.tenants.length !== 1 ? "yaml" : wanted;
  const Part = parts[part]?.[1] ?? YamlEditor;
  const solution = solutions.find((each) => each.tenant === tenant)?.dbid;
  return (
    <Page
      title={t("Configuration")}
      tools={
        <>
          {chooser}
          <Button
            size="xs"
            variant="default"
            component={Link}
            href={`/what-if${queryString({ solution })}`}
          >
            {t("Replay the past with it")}
          </Button>
          {draft && <DraftButtons draft={draft} />}
        </>
      }
    >
      <nav className="tabs" aria-label={t("Configuration")}>
        {Object.entries(parts).map(([key, [label]]) => (
          <button
            key={key}
            type="button"
            className="nav-item"
            aria-current={key === part || undefined}
            onClick={() => change({ part: key })}
          >
            {label}
          </button>
        ))}
      </nav>
      {draft ? (
        <>
          <Undone draft={draft} />
          <Overtaken draft={draft} present={query.data} />
          <Suspense fallback={<Loading />}>
            <Part draft={draft} />
          </Suspense>
          {isChanged(draft) && (
            <Notice>
              {manages
                ? t("Your changes take effect when you apply them.")
                : t("You can try changes here. Only an administrator can apply them.")}
            </Notice>
          )}
        </>
      ) : (
        <Loaded query={query}>{() => <Loading />}</Loaded>
      )}
    </Page>
  );
}
