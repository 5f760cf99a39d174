import type { Schema } from "@/api/client";
import { t } from "@/i18n";
import { formatCount, formatLength, formatShare } from "@/i18n/format";
import { Card, Table } from "@/ui/basics";
import { BLUE, GREY } from "@/ui/colours";
import { LazyPlot } from "@/ui/LazyPlot";

type Replayed = Schema["ReplayedConfiguration"];
type Key = {
  [Name in keyof Replayed]: Replayed[Name] extends number | null ? Name : never;
}[keyof Replayed];
type Measure = [key: Key, label: string, format: (value: number | null | undefined) => string];

export function Comparison({ result }: { result: Schema["Simulation"] }) {
  const [before, after] = result.configurations;
  if (!before || !after) return null;
  const plotted: Measure[] = [
    ["mean_wait_s", t("Mean wait"), formatLength],
    ["p90_wait_s", t("Wait, {rank}%", { rank: 90 }), formatLength],
    [
      "service_level",
      t("Taken within {time}", { time: formatLength(result.within_s) }),
      formatShare,
    ],
    ["sla_met", t("Done by the deadline"), formatShare],
  ];
  const measures: Measure[] = [
    ["tasks", t("Tasks"), formatCount],
    ["completed", t("Completed"), formatCount],
    ["abandoned", t("Abandoned"), formatCount],
    ["expired", t("Expired"), formatCount],
    ["diverted", t("Diverted"), formatCount],
    ["refused", t("Rejected"), formatCount],
    ["unserved", t("Never served"), formatCount],
    ...plotted,
    ["max_wait_s", t("Longest wait"), formatLength],
    ["occupancy", t("Occupancy"), formatShare],
  ];
  const processes = [...new Set([before, after].flatMap((each) => Object.keys(each.processes)))];
  const isAny = ([key]: Measure) => before[key] || after[key];
  const signed = (value: number | null | undefined, text: string) =>
    value && value > 0 ? `+${text}` : text;
  return (
    <>
      <div className="columns">
        {plotted.filter(isAny).map(([key, label, format]) => (
          <Card key={key} title={label}>
            <LazyPlot
              label={t("{name}, by process", { name: label })}
              categories={processes}
              format={format}
              series={[before, after].map((each, place) => ({
                name: place ? t("After") : t("Before"),
                colour: place ? BLUE : GREY,
                values: processes.map((name) => each.processes[name]?.[key] ?? 0),
              }))}
            />
          </Card>
        ))}
      </div>
      <Card title={t("All tasks")}>
        <Table
          figures
          label={t("Before and after")}
          headings={[t("Measure"), t("Before"), t("After"), t("Difference"), t("Between replays")]}
          rows={measures
            .filter(isAny)
            .map(([key, label, format]) => [
              label,
              format(before[key]),
              format(after[key]),
              signed(after.difference[key], format(after.difference[key])),
              `± ${format(after.difference_ci95[key] ?? 0)}`,
            ])}
        />
        <span className="small quiet">
          {t(
            "Means of {count} replays. The last column is how far they disagree, as half of the 95% confidence interval. The verdict also asks whether a change holds through the period.",
            { count: result.seeds.length },
          )}
        </span>
      </Card>
      {result.notices.length > 0 && (
        <Card title={t("What the replay assumed")}>
          {result.notices.map((each) => (
            <p key={each} className="words">
              {each}
            </p>
          ))}
        </Card>
      )}
    </>
  );
}
