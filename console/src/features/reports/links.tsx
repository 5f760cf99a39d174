import { Link } from "wouter";
import { address, queryString, type Schema } from "@/api/client";
import { t } from "@/i18n";
import { formatCount } from "@/i18n/format";
import { useSession } from "@/shell/session";

/** From a figure to the tasks behind it. */
export function linksInto(solution: Schema["Solution"] | undefined) {
  const listOf = (where: string | undefined, label: string) =>
    `/tasks${queryString({ solution: solution?.dbid, filter: "All", where, label })}`;
  const count = (
    tasks: number,
    where: string | undefined,
    label: string,
    shown = formatCount(tasks),
  ) =>
    tasks ? (
      <Link href={listOf(where, label)} title={label}>
        {shown}
      </Link>
    ) : (
      <span className="quiet">{shown}</span>
    );
  return { listOf, count };
}

export function CsvLink({
  path,
  query,
  name,
}: {
  path: string;
  query: Parameters<typeof address>[1];
  name: string;
}) {
  if (!useSession().may("export")) return null;
  return (
    <a
      className="small"
      href={address(`${path}.csv`, query)}
      aria-label={t("{name} as CSV", { name })}
      download
    >
      CSV
    </a>
  );
}
