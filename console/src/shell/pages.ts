import {
  type Icon,
  IconAddressBook,
  IconAdjustments,
  IconChartBar,
  IconChartDots,
  IconClockExclamation,
  IconDeviceTv,
  IconFlask,
  IconHeadset,
  IconListDetails,
  IconMailOff,
  IconPhoto,
  IconRoute,
  IconSearch,
  IconSettings,
  IconShieldCheck,
  IconUpload,
  IconUsers,
  IconUsersGroup,
} from "@tabler/icons-react";
import { type ComponentType, lazy } from "react";
import { t } from "@/i18n";
import type { Session } from "./session";

export type PageEntry = { path: string; show: ComponentType; label?: string; icon?: Icon };

const Desk = lazy(() => import("@/features/desk/DeskPage"));
const Reports = lazy(() => import("@/features/reports/ReportsPage"));
const Tasks = lazy(() => import("@/features/tasks/ListPage"));
const Task = lazy(() => import("@/features/tasks/TaskPage"));
const Customers = lazy(() => import("@/features/customers/CustomersPage"));
const SetAside = lazy(() => import("@/features/mail/SetAsidePage"));
const Sessions = lazy(() => import("@/features/sessions/SessionsPage"));
const OneSession = lazy(() => import("@/features/sessions/SessionPage"));
const WhatIf = lazy(() => import("@/features/what-if/WhatIfPage"));
const Import = lazy(() => import("@/features/import/ImportPage"));
const People = lazy(() => import("@/features/people/PeoplePage"));
const Team = lazy(() => import("@/features/team/TeamPage"));
const Outlook = lazy(() => import("@/features/outlook/OutlookPage"));
const Wallboard = lazy(() => import("@/features/team/WallboardPage"));
const Breakdown = lazy(() => import("@/features/reports/BreakdownPage"));
const Search = lazy(() => import("@/features/conversation/SearchPage"));
const Configuration = lazy(() => import("@/features/configuration/ConfigurationPage"));
const Welcome = lazy(() => import("@/features/configuration/WelcomePage"));
const Audit = lazy(() => import("@/features/account/AuditPage"));
const Icons = lazy(() => import("@/features/icons/IconsPage"));
const Settings = lazy(() => import("@/features/settings/SettingsPage"));
const ApiDocs = lazy(() => import("@/features/api-docs/ApiPage"));

const OF_WHOLE_TENANT = /^\/(customers|set-aside|configuration|what-if|sessions)/;

/** The first that fits an address is shown. Those with a label are in the menu. */
export function pagesFor({
  isAgent,
  supervises,
  manages,
  seesWholeTenant,
  may,
}: Session): PageEntry[] {
  const forAgents = [{ path: "/desk", show: Desk, label: t("Desk"), icon: IconHeadset }];
  const search = { path: "/search", show: Search, label: t("Search"), icon: IconSearch };
  const forSupervisors = [
    { path: "/", show: Reports, label: t("Reports"), icon: IconChartBar },
    { path: "/team", show: Team, label: t("Team"), icon: IconUsersGroup },
    { path: "/outlook", show: Outlook, label: t("Outlook"), icon: IconClockExclamation },
    { path: "/tasks", show: Tasks, label: t("Tasks"), icon: IconListDetails },
    { path: "/tasks/:id", show: Task },
    search,
    { path: "/customers", show: Customers, label: t("Customers"), icon: IconAddressBook },
    { path: "/set-aside", show: SetAside, label: t("Set aside"), icon: IconMailOff },
    { path: "/breakdown", show: Breakdown, label: t("Breakdown"), icon: IconChartDots },
    { path: "/wallboard", show: Wallboard, label: t("Wallboard"), icon: IconDeviceTv },
    {
      path: "/configuration",
      show: Configuration,
      label: t("Configuration"),
      icon: IconAdjustments,
    },
    { path: "/welcome", show: Welcome },
    { path: "/what-if", show: WhatIf, label: t("What if"), icon: IconFlask },
    { path: "/sessions", show: Sessions, label: t("Sessions"), icon: IconRoute },
    { path: "/sessions/:id", show: OneSession },
    ...(may("modify")
      ? [{ path: "/import", show: Import, label: t("Import"), icon: IconUpload }]
      : []),
    { path: "/people", show: People, label: t("People"), icon: IconUsers },
    { path: "/icons", show: Icons, label: t("Icons"), icon: IconPhoto },
  ];
  return [
    ...(isAgent ? forAgents : []),
    ...(supervises
      ? forSupervisors.filter(({ path }) => seesWholeTenant || !OF_WHOLE_TENANT.test(path))
      : ["/", "/tasks"].map((path) => ({ path, show: isAgent ? Desk : Settings }))),
    ...(isAgent && !supervises ? [search] : []),
    ...(manages
      ? [{ path: "/audit", show: Audit, label: t("Audit log"), icon: IconShieldCheck }]
      : []),
    { path: "/settings", show: Settings, label: t("Settings"), icon: IconSettings },
    { path: "/api/v1/docs", show: ApiDocs },
  ];
}
