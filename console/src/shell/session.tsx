// Who is logged in, and what they can see. It is loaded before any page.
import { NativeSelect } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, ok, queries, type Schema } from "@/api/client";
import { asLanguage, loadLanguage, t } from "@/i18n";
import { clock } from "@/i18n/format";
import { useAddress } from "@/ui/address";

async function load() {
  const [me, settings] = await Promise.all([
    ok(api.GET("/api/v1/me")),
    ok(api.GET("/api/v1/me/settings")),
  ]);
  const isAdmin = me.roles.includes("admin");
  const manages = isAdmin || me.roles.includes("tenant_admin");
  const supervises = manages || me.roles.includes("supervisor");
  const isAgent = me.roles.includes("agent") && me.tenant !== null;
  const none = { items: [] };
  const isStaff = (supervises || isAgent) && !settings.must_enrol;
  const [solutions, tenants] = await Promise.all([
    isStaff ? ok(api.GET("/api/v1/solutions")) : none,
    isStaff ? ok(api.GET("/api/v1/tenants")) : none,
    loadLanguage(asLanguage(settings.language), true),
  ]);
  clock.zone = settings.timezone ?? solutions.items[0]?.timezone ?? "UTC";
  clock.pattern = settings.date_time_format;
  return {
    me,
    settings,
    isAdmin,
    manages,
    seesWholeTenant: supervises && !me.solutions,
    supervises,
    isAgent,
    /** Of a supervisor's privileges. */
    may: (privilege: NonNullable<typeof me.privileges>[number]) =>
      me.privileges?.includes(privilege) ?? true,
    solutions: solutions.items as Schema["Solution"][],
    tenants: tenants.items as Schema["Tenant"][],
  };
}

export type Session = Awaited<ReturnType<typeof load>>;

export const useSessionQuery = () =>
  useQuery({
    queryKey: ["session"],
    queryFn: load,
    // Loading it again would take the recovery codes off the screen.
    staleTime: ({ state }) => (state.data?.settings.must_enrol ? Infinity : 60_000),
  });
export const useSession = () => useSessionQuery().data as Session;
export const session = () => queries.getQueryData(["session"]) as Session;

/** The tenant in the address, and a control for whoever has several. */
export function useTenant(): [Schema["Tenant"] | undefined, ReactNode] {
  const { tenants, me } = useSession();
  const [view, change] = useAddress();
  const tenant = tenants.find((each) => each.name === (view.tenant ?? me.tenant)) ?? tenants[0];
  const names = tenants.map((each) => each.name);
  return [
    tenant,
    names.length > 1 && (
      <NativeSelect
        aria-label={t("Tenant")}
        data={names}
        value={tenant?.name}
        onChange={(event) => change({ tenant: event.target.value })}
      />
    ),
  ];
}

/** As `useTenant`. Addresses name a solution by its dbid. */
export function useSolution(): [Schema["Solution"] | undefined, ReactNode] {
  const { solutions, tenants } = useSession();
  const [view, change] = useAddress();
  const solution = solutions.find((each) => String(each.dbid) === view.solution) ?? solutions[0];
  const data = solutions.map((each) => ({
    value: String(each.dbid),
    label: tenants.length > 1 ? `${each.tenant}: ${each.name}` : each.name,
  }));
  return [
    solution,
    data.length > 1 && (
      <NativeSelect
        aria-label={t("Solution")}
        data={data}
        value={solution?.dbid}
        onChange={(event) => change({ solution: event.target.value })}
      />
    ),
  ];
}

export const solutionOf = (task: Schema["Task"]) =>
  session().solutions.find((each) => each.name === task.solution && each.tenant === task.tenant);
