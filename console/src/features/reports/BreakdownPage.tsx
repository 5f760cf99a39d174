import { Checkbox, Group } from "@mantine/core";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, ok, type Schema } from "@/api/client";
import { t } from "@/i18n";
import { formatCount, formatLength } from "@/i18n/format";
import { NoSolution } from "@/shell/NoSolution";
import { useSolution } from "@/shell/session";
import { Card, Loaded, Page, Table } from "@/ui/basics";
import { Week } from "@/ui/Week";
import { CsvLink, linksInto } from "./links";
import { usePeriod } from "./period";

type Figures = Schema["GroupFigures"];
type Count = "tasks" | "completed" | "late" | "answered" | "rated" | "reopened";

export default function BreakdownPage() {
  const [solution, chooser] = useSolution();
  const [{ from, to }, controls] = usePeriod("7d", false);
  const asked = { solution: solution?.id, tenant: solution?.tenant, from, to };
  const query = useQuery({
    queryKey: ["breakdown", asked],
    queryFn: () => ok(api.GET("/api/v1/breakdown", { params: { query: asked } })),
    enabled: !!solution,
    placeholderData: keepPreviousData,
  });
  const [compares, setCompares] = useState(false);
  if (!solution) return <NoSolution title={t("Breakdown")} />;
  const { count } = linksInto(solution);
  const measures: [label: string, behind: Count, shown?: (of: Figures) => string][] = [
    [t("Arrived"), "tasks"],
    [t("Completed"), "completed"],
    [t("Late"), "late"],
    [t("Median first response"), "answered", (of) => formatLength(of.first_response_s)],
    [t("Mean handling"), "completed", (of) => formatLength(of.mean_handle_s)],
    [
      t("Satisfaction"),
      "rated",
      (of) =>
        of.satisfaction ? t("{rating} of 5", { rating: formatCount(of.satisfaction) }) : "–",
    ],
    [t("Reopened"), "reopened"],
  ];
  const cells = (of: Figures, name: string) =>
    measures.map(([label, behind, shown]) =>
      count(of[behind], of.filters[behind], `${name}: ${label}`, shown?.(of)),
    );
  const row = (of: Figures, earlier?: Figures) => {
    const before = earlier && cells(earlier, `${of.name}, ${t("The period before")}`);
    return cells(of, of.name).map((cell, place) => (
      <div key={measures[place]?.[0]}>
        {cell}
        {compares && (
          <div className="small quiet">
            {t("Before")}: {before?.[place] ?? "–"}
          </div>
        )}
      </div>
    ));
  };
  const card = (part: string, title: string, content: ReactNode) => (
    <Card
      key={part}
      title={title}
      tools={<CsvLink path={`/breakdown/${part}`} query={asked} name={title} />}
    >
      {content}
    </Card>
  );
  const groups = [
    ["agents", t("By agent"), t("Agent")],
    ["channels", t("By channel"), t("Media")],
    ["tags", t("By tag"), t("Tag")],
    ["dispositions", t("By disposition"), t("Disposition")],
  ] as const;
  return (
    <Page
      title={t("Breakdown")}
      tools={
        <Group gap="xs" align="end">
          {chooser}
          {controls}
        </Group>
      }
    >
      <Loaded query={query}>
        {(data) => {
          const [now, before] = data.totals.map((each, place) =>
            cells(each, place ? t("The period before") : t("All")),
          );
          return (
            <>
              <dl className="tiles">
                {measures.map(([label], place) => (
                  <div className="card" key={label}>
                    <dt>{label}</dt>
                    <dd>{now?.[place]}</dd>
                    <dd className="before">
                      {t("Before")}: {before?.[place]}
                    </dd>
                  </div>
                ))}
              </dl>
              <span className="small quiet">
                {t(
                  "Of the tasks that arrived in the period, beside the equally long period before.",
                )}{" "}
                <CsvLink path="/breakdown/totals" query={asked} name={t("All tasks")} />
              </span>
              {card(
                "hours",
                t("Arrivals by weekday and hour"),
                <Week
                  label={t("Arrivals, in {zone}", { zone: solution.timezone })}
                  cells={data.hours.map((each) => ({
                    ...each,
                    value: each.tasks,
                    shown: count(each.tasks, each.filter, t("Arrivals in one hour of the week")),
                  }))}
                />,
              )}
              <Checkbox
                label={t("Compare with the period before")}
                checked={compares}
                onChange={({ target }) => setCompares(target.checked)}
              />
              {groups.map(([part, title, heading]) =>
                card(
                  part,
                  title,
                  <Table
                    figures
                    label={title}
                    headings={[heading, ...measures.map(([label]) => label)]}
                    empty={t("There is none in this period.")}
                    rows={data[part].map((each) => [
                      each.name,
                      ...row(
                        each,
                        data.groups_before?.[part]?.find(({ name }) => name === each.name),
                      ),
                    ])}
                  />,
                ),
              )}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
