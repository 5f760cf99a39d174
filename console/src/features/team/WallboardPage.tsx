import { Button } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useEffect, useRef } from "react";
import { api, ok } from "@/api/client";
import { t } from "@/i18n";
import { formatCount, formatLength, formatShare, formatTime } from "@/i18n/format";
import { noteActivity } from "@/shell/logout";
import { NoSolution } from "@/shell/NoSolution";
import { useSolution } from "@/shell/session";
import { attempt, Loaded, Page, Table } from "@/ui/basics";
import { colourOf, Swatch } from "@/ui/colours";
import { ageIn, useTeam } from "./useTeam";

export default function WallboardPage() {
  const [solution, chooser] = useSolution();
  const board = useRef<HTMLDivElement>(null);
  const asked = { solution: solution?.id, tenant: solution?.tenant };
  const teamQuery = useTeam(solution?.tenant);
  const reportQuery = useQuery({
    queryKey: ["wallboard", asked],
    queryFn: () => ok(api.GET("/api/v1/reports", { params: { query: asked } })),
    enabled: !!solution,
    refetchInterval: 5000,
  });
  useEffect(noteActivity); // Nobody touches a screen on a wall.
  if (!solution) return <NoSolution title={t("Wallboard")} />;
  const enlarge = attempt(async () => board.current?.requestFullscreen());
  return (
    <Page
      title={t("Wallboard")}
      tools={
        <>
          {chooser}
          <Button size="xs" variant="default" onClick={enlarge}>
            {t("Full screen")}
          </Button>
        </>
      }
    >
      <div className="wallboard stack" ref={board}>
        <Loaded query={teamQuery}>
          {(team) => (
            <Loaded query={reportQuery}>
              {({ service, breaches, within_s }) => {
                const lines = team.lines.filter((each) => each.solution === solution.name);
                const overdue = (process?: string) =>
                  breaches
                    .filter(
                      (each) => each.group === "Overdue" && (!process || each.process === process),
                    )
                    .reduce((sum, each) => sum + each.tasks, 0);
                const [all] = service;
                const tiles = [
                  [
                    t("Waiting now"),
                    formatCount(lines.reduce((sum, each) => sum + each.waiting, 0)),
                  ],
                  [
                    t("Longest wait"),
                    ageIn(team, lines.flatMap((each) => each.oldest_since ?? []).sort()[0]),
                  ],
                  [t("Overdue now"), formatCount(overdue()), overdue() ? "bad" : undefined],
                  [
                    t("Ready"),
                    formatCount(team.agents.filter((each) => each.state === "ready").length),
                  ],
                  [t("Completed today"), formatCount(all?.completed)],
                  [
                    t("Taken within {time}", { time: formatLength(within_s) }),
                    formatShare(all?.service_level),
                  ],
                ];
                return (
                  <>
                    <dl className="tiles">
                      {tiles.map(([label, value, tone]) => (
                        <div className="card" key={label} data-tone={tone}>
                          <dt>{label}</dt>
                          <dd>{value}</dd>
                        </div>
                      ))}
                    </dl>
                    <div className="card">
                      <Table
                        figures
                        label={t("Lines")}
                        headings={[
                          t("Process"),
                          t("Waiting now"),
                          t("Longest wait"),
                          t("Overdue now"),
                          t("Done by the deadline"),
                        ]}
                        rows={lines.map(({ process, waiting, oldest_since }) => [
                          <Swatch key="name" colour={colourOf(solution, process)}>
                            {process}
                          </Swatch>,
                          formatCount(waiting),
                          ageIn(team, oldest_since),
                          formatCount(overdue(process)),
                          formatShare(service.find((each) => each.process === process)?.sla_met),
                        ])}
                      />
                    </div>
                    <span className="quiet">
                      {solution.name} · {formatTime(team.at)}
                    </span>
                  </>
                );
              }}
            </Loaded>
          )}
        </Loaded>
      </div>
    </Page>
  );
}
