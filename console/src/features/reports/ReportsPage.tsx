import { Group } from "@mantine/core";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { api, ok, type Schema } from "@/api/client";
import { t, word } from "@/i18n";
import { formatLength, formatShare, formatTime } from "@/i18n/format";
import { NoSolution } from "@/shell/NoSolution";
import { useSolution } from "@/shell/session";
import { Card, Empty, Loaded, Notice, Page, Table } from "@/ui/basics";
import { BLUE, colourOf, GREY, Swatch } from "@/ui/colours";
import { LazyPlot } from "@/ui/LazyPlot";
import { CsvLink, linksInto } from "./links";
import { usePeriod } from "./period";

type Cell = Schema["BacklogCell"];
type Tile = [label: string, value: ReactNode, before?: ReactNode];
const NOT_WAITING = ["With an agent", "Held", "Scheduled"];
const DAY_MS = 86_400_000;

export default function ReportsPage() {
  const [solution, chooser] = useSolution();
  const [period, controls] = usePeriod("today");
  const asked = { solution: solution?.id, tenant: solution?.tenant, ...period };
  const query = useQuery({
    queryKey: ["live", "report", asked],
    queryFn: () => ok(api.GET("/api/v1/reports", { params: { query: asked } })),
    enabled: !!solution,
    placeholderData: keepPreviousData,
    refetchInterval: 10_000,
  });
  if (!solution) return <NoSolution title={t("Reports")} />;
  const csv = (part: string, name: string) => (
    <CsvLink path={`/reports/${part}`} query={asked} name={name} />
  );
  return (
    <Page
      title={t("Reports")}
      tools={
        <Group gap="xs" align="end">
          {chooser}
          {controls}
        </Group>
      }
    >
      <Loaded query={query}>
        {(report) => <Report report={report} solution={solution} csv={csv} />}
      </Loaded>
    </Page>
  );
}

function Report({
  report,
  solution,
  csv,
}: {
  report: Schema["Report"];
  solution: Schema["Solution"];
  csv: (part: string, name: string) => ReactNode;
}) {
  const [, navigate] = useLocation();
  const { listOf, count } = linksInto(solution);
  const sum = (cells: Cell[]) => cells.reduce((total, each) => total + each.tasks, 0);
  const card = (part: string, title: string, content: ReactNode) => (
    <Card title={title} tools={csv(part, title)}>
      {content}
    </Card>
  );
  function spread(cells: Cell[], label: string, empty: string) {
    if (!cells.length) return <Empty>{empty}</Empty>;
    const groups = [...new Set(cells.map((each) => each.group))];
    const rows = [...new Set(cells.map((each) => each.process))].map((name) => ({
      name,
      own: cells.filter((each) => each.process === name),
    }));
    const plotted = groups.filter((each) => !NOT_WAITING.includes(each));
    const listed = (cell: Cell) => cells.some((each) => each.group === cell.group && each.tasks);
    const nameOf = (cell?: Cell) => `${cell?.process}: ${word(cell?.group ?? "")}`;
    return (
      <>
        <LazyPlot
          stacked
          label={label}
          categories={plotted.map(word)}
          series={rows.map(({ name, own }) => ({
            name,
            colour: colourOf(solution, name),
            values: own.slice(0, plotted.length).map((each) => each.tasks),
          }))}
          onPick={(row, group) =>
            navigate(listOf(rows[row]?.own[group]?.filter, nameOf(rows[row]?.own[group])))
          }
        />
        <Table
          figures
          label={label}
          headings={[
            t("Process"),
            ...(rows[0]?.own ?? []).filter(listed).map((each) => word(each.group)),
          ]}
          rows={rows.map(({ name, own }) => [
            name,
            ...own.filter(listed).map((each) => count(each.tasks, each.filter, nameOf(each))),
          ])}
        />
      </>
    );
  }
  const [all] = report.service;
  const within = t("Taken within {time}", { time: formatLength(report.within_s) });
  const atWork = report.agents.reduce((total, each) => total + each.at_work_s, 0);
  const tile = (
    label: string,
    behind: "sla_missed" | "completed" | "abandoned",
    show: (of?: typeof all) => string,
  ): Tile => {
    const name = behind === "sla_missed" ? t("Not done in time") : label;
    const cell = (of?: typeof all) =>
      of?.[behind] ? count(of[behind], of.filters[behind], name, show(of)) : show(of);
    return [label, cell(all), cell(report.service_before?.[0])];
  };
  const tiles: Tile[] = [
    [
      t("Waiting now"),
      count(
        sum(report.backlog.filter((each) => !NOT_WAITING.includes(each.group))),
        "status=queued&status=offered",
        t("Waiting now"),
      ),
    ],
    [
      t("Overdue now"),
      count(
        sum(report.breaches.filter((each) => each.group === "Overdue")),
        "breached=true&outcome=open",
        t("Overdue now"),
      ),
    ],
    tile(t("Done by the deadline"), "sla_missed", (of) => formatShare(of?.sla_met)),
    tile(within, "completed", (of) => formatShare(of?.service_level)),
    tile(t("Median wait"), "completed", (of) => formatLength(of?.p50_wait_s)),
    tile(t("Abandoned"), "abandoned", (of) => formatShare(of?.abandonment)),
    [
      t("Occupancy"),
      formatShare(
        atWork ? report.agents.reduce((total, each) => total + each.busy_s, 0) / atWork : null,
      ),
    ],
  ];
  const counted = {
    arrived: t("Arrived"),
    completed: t("Completed"),
    abandoned: t("Abandoned"),
    expired: t("Expired"),
    sla_missed: t("Not done in time"),
  };
  const ranks = [50, 90, 99] as const;
  const stepMs = Math.max(
    ...report.flow.map((each) => Date.parse(each.end) - Date.parse(each.start)),
  );
  const pattern =
    stepMs >= 0.9 * DAY_MS
      ? stepMs > 8 * DAY_MS
        ? "yyyy-MM-dd"
        : "MM-dd"
      : Date.parse(report.end) - Date.parse(report.start) > 1.1 * DAY_MS
        ? "MM-dd HH:mm"
        : "HH:mm";
  const steps = report.flow.map((each) => formatTime(each.start, pattern));
  const flows = ["arrived", "completed"] as const;
  return (
    <>
      {report.is_behind && (
        <Notice tone="warn">
          {t("Many tasks have just changed, and are still being counted.")}
        </Notice>
      )}
      <dl className="tiles">
        {tiles.map(([label, value, before]) => (
          <div className="card" key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
            {before && (
              <dd className="before">
                {t("Before")}: {before}
              </dd>
            )}
          </div>
        ))}
      </dl>
      {report.unskilled.length > 0 &&
        card(
          "unskilled",
          t("Work that no agent can take"),
          <Table
            label={t("Work that no agent can take")}
            headings={[t("Process"), t("Tasks"), t("Waiting for"), t("Media")]}
            rows={report.unskilled.map((each) => [
              each.process,
              count(each.tasks, each.filter, each.process),
              each.needs,
              each.media_type,
            ])}
          />,
        )}
      <div className="columns">
        {card(
          "backlog",
          t("Backlog"),
          spread(report.backlog, t("Waiting, by age"), t("No task is open.")),
        )}
        {card(
          "breaches",
          t("Breaches ahead"),
          spread(
            report.breaches,
            t("Open, by deadline"),
            t("No deadline falls in the next eight hours."),
          ),
        )}
      </div>
      {card(
        "service",
        t("Service"),
        <Table
          figures
          label={t("Service, by process")}
          headings={[
            t("Process"),
            ...Object.values(counted),
            t("In time"),
            within,
            ...ranks.map((rank) => t("Wait, {rank}%", { rank })),
            ...ranks.map((rank) => t("Handling, {rank}%", { rank })),
          ]}
          rows={report.service.map((row) => [
            <Swatch key="name" colour={colourOf(solution, row.process)}>
              {row.process ?? t("All")}
              {row.calendar && (
                <span className="small quiet">
                  {" "}
                  {t("in business time: {name}", { name: row.calendar })}
                </span>
              )}
            </Swatch>,
            ...Object.entries(counted).map(([key, label]) =>
              count(
                row[key as keyof typeof counted],
                row.filters[key],
                `${row.process ?? t("All")}: ${label}`,
              ),
            ),
            formatShare(row.sla_met),
            formatShare(row.service_level),
            ...ranks.map((rank) => formatLength(row[`p${rank}_wait_s`])),
            ...ranks.map((rank) => formatLength(row[`p${rank}_handle_s`])),
          ])}
        />,
      )}
      <div className="columns">
        {card(
          "flow",
          t("Flow"),
          <LazyPlot
            label={t("Arrivals against completions")}
            categories={steps}
            series={flows.map((key) => ({
              name: counted[key],
              colour: key === "arrived" ? GREY : BLUE,
              values: report.flow.map((each) => each[key]),
            }))}
            onPick={(series, step) =>
              navigate(
                listOf(
                  report.flow[step]?.filters[flows[series] ?? ""],
                  `${counted[flows[series] ?? "arrived"]}: ${steps[step]}`,
                ),
              )
            }
          />,
        )}
        {card(
          "agents",
          t("Agents"),
          <Table
            figures
            label={t("Occupancy")}
            headings={[t("Agent"), t("At work"), t("With work"), t("Occupancy")]}
            empty={t("No agent was at work.")}
            rows={report.agents.map((each) => [
              each.agent,
              formatLength(each.at_work_s),
              formatLength(each.busy_s),
              formatShare(each.occupancy),
            ])}
          />,
        )}
      </div>
    </>
  );
}
