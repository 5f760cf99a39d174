import { useQuery } from "@tanstack/react-query";
import { useEffect } from "react";
import { Link } from "wouter";
import { api, ok, type Schema } from "@/api/client";
import { linksInto } from "@/features/reports/links";
import { t } from "@/i18n";
import { formatCount, formatLength, formatShare, formatTime, shortTime } from "@/i18n/format";
import { NoSolution } from "@/shell/NoSolution";
import { useSession, useSolution } from "@/shell/session";
import { Badge, Card, Loaded, Notice, Page, Table } from "@/ui/basics";
import { markAlertsSeen, troubleOf, useAlerts } from "./alerts";
import { describeWait, useWaits } from "./waits";

type Props = { query: { solution: string; tenant: string } };

const RISKS_SHOWN = 50;

export default function OutlookPage() {
  const [solution, chooser] = useSolution();
  if (!solution) return <NoSolution title={t("Outlook")} />;
  const query = { solution: solution.name, tenant: solution.tenant };
  return (
    <Page title={t("Outlook")} tools={chooser}>
      <Alerts />
      <Risks query={query} />
      <Waits query={query} />
      <Accuracy query={query} />
    </Page>
  );
}

function Alerts() {
  const { solutions } = useSession();
  const query = useAlerts();
  useEffect(() => markAlertsSeen(query.data?.items));
  const row = (alert: Schema["Alert"]) => [
    <span key="what">
      <Badge tone={alert.ended_at ? "plain" : "bad"}>{troubleOf(alert)}</Badge>
      {alert.mail_problem && (
        <div className="small">
          {t("No mail was sent to {cause}", { cause: alert.mail_problem })}
        </div>
      )}
    </span>,
    solutions.length > 1 ? `${alert.solution}: ${alert.process}` : alert.process,
    alert.ended_at || alert.kind === "risk"
      ? formatCount(alert.tasks)
      : linksInto(
          solutions.find((each) => each.name === alert.solution && each.tenant === alert.tenant),
        ).count(alert.tasks, alert.filter, alert.process),
    formatTime(alert.began_at),
    alert.ended_at ? formatTime(alert.ended_at) : "–",
  ];
  return (
    <Card title={t("Alerts")}>
      <Loaded query={query}>
        {({ items }) => (
          <Table
            label={t("Alerts")}
            headings={[t("Alert"), t("Process"), t("Tasks"), t("Began"), t("Ended")]}
            empty={t("There has been no alert.")}
            rows={items.filter((each, place) => !each.ended_at || place < 8).map(row)}
          />
        )}
      </Loaded>
    </Card>
  );
}

function Risks({ query }: Props) {
  const risks = useQuery({
    queryKey: ["risks", query],
    queryFn: () => ok(api.GET("/api/v1/risks", { params: { query } })),
    refetchInterval: 10_000,
  });
  const describe = ({ action, agent, process }: Schema["RemedyStep"]) =>
    action === "lend"
      ? t("Lend {agent} to {process}.", { agent, process: process ?? "–" })
      : t("Bring {agent} in for {process}.", { agent, process: process ?? "–" });
  return (
    <Card title={t("At risk of being late")}>
      <Loaded query={risks}>
        {({ at, items = [], remedy = [], saved, total, is_partial }) => (
          <>
            {total > 0 && (
              <Notice tone="warn">
                {remedy.length
                  ? `${remedy.map(describe).join(" ")} ${t("That saves about {saved} of {total}.", { saved, total })}`
                  : t("No change of one agent would save any.")}
              </Notice>
            )}
            <Table
              label={t("At risk of being late")}
              headings={[t("Task"), t("Process"), t("Due"), t("Chance of being late")]}
              empty={
                at
                  ? t("Nothing that is due in the next four hours is at risk.")
                  : t("It has not been worked out yet.")
              }
              rows={items.slice(0, RISKS_SHOWN).map((each) => [
                <Link key="task" href={`/tasks/${each.task_id}`}>
                  {each.task_id}
                </Link>,
                each.process,
                formatTime(each.due_at),
                formatShare(each.chance),
              ])}
            />
            {at && (
              <p className="small quiet">
                {t("As of {time}.", { time: shortTime(at) })}{" "}
                {total > RISKS_SHOWN &&
                  t("These are the first {count} of {total}.", { count: RISKS_SHOWN, total })}{" "}
                {is_partial && t("Only the front of a long backlog was looked at.")}
              </p>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}

function Waits({ query }: Props) {
  return (
    <Card title={t("Expected wait")}>
      <Loaded query={useWaits(query)}>
        {({ items }) => (
          <Table
            label={t("Expected wait")}
            headings={[t("Process"), t("Media"), t("Waiting now"), t("For one who arrives now")]}
            empty={t("There is none yet.")}
            rows={items.map((each) => [
              each.process ?? "–",
              each.media_type,
              formatCount(each.waiting),
              describeWait(each),
            ])}
          />
        )}
      </Loaded>
    </Card>
  );
}

function Accuracy({ query }: Props) {
  const accuracy = useQuery({
    queryKey: ["accuracy", query],
    queryFn: () => ok(api.GET("/api/v1/waits/accuracy", { params: { query } })),
    refetchInterval: 30_000,
  });
  const row = (name: string, found: Schema["Accuracy"]) => [
    name,
    formatCount(found.served),
    ...[found.mean_wait_s, found.rmse_s, found.last_served_rmse_s].map(formatLength),
    ...[found.above, found.below].map(formatShare),
  ];
  const title = t("How good the forecasts have been");
  return (
    <Card title={title}>
      <p className="quiet words">
        {t(
          "Over two weeks. The usual method tells the wait of the last one who was served. About a tenth of the waits should lie above the range.",
        )}
      </p>
      <Loaded query={accuracy}>
        {({ overall, processes, days }) => (
          <Table
            figures
            label={title}
            headings={[
              t("Process or day"),
              t("Tasks"),
              t("Mean wait"),
              t("Our error"),
              t("The usual method's"),
              t("Above the range"),
              t("Below it"),
            ]}
            empty={t("No forecast has been put to the test yet.")}
            rows={[
              ...(overall ? [row(t("All"), overall)] : []),
              ...processes.map((each) =>
                row(`${each.process} · ${each.media_type}`, each.accuracy),
              ),
              ...days.map((each) => row(each.day, each.accuracy)),
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}
