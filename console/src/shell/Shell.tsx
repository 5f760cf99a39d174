import { Burger, Button, useComputedColorScheme, useMantineColorScheme } from "@mantine/core";
import { useDocumentTitle, useDocumentVisibility } from "@mantine/hooks";
import { IconContrast, IconKeyboard, IconLogout } from "@tabler/icons-react";
import { Component, lazy, type ReactNode, Suspense, useState } from "react";
import { Link, Route, Switch, useLocation } from "wouter";
import { broken, paced, useStream } from "@/api/live";
import { useDeskWatch } from "@/features/desk/state";
import { NewAlerts } from "@/features/outlook/alerts";
import { Unhealthy, useNewlySetAside } from "@/features/team/warnings";
import { language, t } from "@/i18n";
import { clock } from "@/i18n/format";
import { Badge, Empty, Loaded, Loading, Notice, Page, pageTitle } from "@/ui/basics";
import { Dialogs } from "@/ui/dialogs";
import { openPalette, openShortcuts, useCommands } from "./commands";
import { Logo } from "./Logo";
import { leave } from "./leaving";
import { useIdleLogout } from "./logout";
import { pagesFor } from "./pages";
import { type Session, useSessionQuery } from "./session";

const MustEnrol = lazy(() => import("@/features/account/MustEnrol"));
const refreshLive = paced(700, "live");

export function Shell() {
  return (
    <Loaded query={useSessionQuery()}>
      {(session) =>
        session.settings.must_enrol ? (
          <Suspense>
            <MustEnrol />
          </Suspense>
        ) : (
          <Frame key={language + clock.zone + clock.pattern} session={session} />
        )
      }
    </Loaded>
  );
}

function Frame({ session }: { session: Session }) {
  const [location, navigate] = useLocation();
  const [isMenuOpen, setMenuOpen] = useState(false);
  const pages = pagesFor(session);
  const unread = useDeskWatch(session.isAgent);
  const setAside = useNewlySetAside(session.seesWholeTenant);
  const { setColorScheme } = useMantineColorScheme();
  const otherScheme = useComputedColorScheme() === "dark" ? "light" : "dark";
  // A browser has few connections to one server, so a hidden tab gives this one back.
  const isVisible = useDocumentVisibility() === "visible";
  useStream("/events", refreshLive, session.supervises && isVisible && location !== "/desk");
  useIdleLogout(session.settings.session_idle_s);
  useDocumentTitle(`${unread ? `(${unread}) ` : ""}${pageTitle.useValue()} · Cordboard`);
  useCommands([
    { label: t("Commands"), keys: "Ctrl+K", run: openPalette },
    { label: t("Shortcuts"), keys: "?", run: openShortcuts },
    ...pages.map(
      ({ label, path }) =>
        !!label && { label: t("Go to {page}", { page: label }), run: () => navigate(path) },
    ),
    { label: t("Light or dark"), run: () => setColorScheme(otherScheme) },
    { label: t("Log out"), run: leave },
  ]);
  const here =
    session.supervises || ["/settings", "/search"].includes(location)
      ? `/${location.split("/")[1]}`
      : "/desk";
  return (
    <div className="shell">
      <header className="side" data-open={isMenuOpen || undefined}>
        <a className="unseen" href="#main">
          {t("Skip to the content")}
        </a>
        <div className="brand">
          <Logo size={24} /> Cordboard
          <Burger
            ml="auto"
            size="sm"
            className="menu-button"
            aria-label={t("Menu")}
            aria-expanded={isMenuOpen}
            opened={isMenuOpen}
            onClick={() => setMenuOpen(!isMenuOpen)}
          />
        </div>
        <div className="side-rest">
          <nav aria-label={t("Main")}>
            {pages.map(
              ({ path, label, icon: Icon }) =>
                Icon && (
                  <Link
                    key={path}
                    href={path}
                    className="nav-item"
                    aria-current={path === here ? "page" : undefined}
                    onClick={() => setMenuOpen(false)}
                  >
                    <Icon size={18} stroke={1.7} aria-hidden /> {label}
                    {path === "/desk" && unread > 0 && <Badge tone="bad">{unread}</Badge>}
                    {path === "/set-aside" && setAside > 0 && <Badge tone="warn">{setAside}</Badge>}
                  </Link>
                ),
            )}
          </nav>
          <div>
            <button type="button" className="nav-item" onClick={openShortcuts}>
              <IconKeyboard size={18} stroke={1.7} aria-hidden /> {t("Shortcuts")}
            </button>
            <button type="button" className="nav-item" onClick={() => setColorScheme(otherScheme)}>
              <IconContrast size={18} stroke={1.7} aria-hidden /> {t("Light or dark")}
            </button>
            <button type="button" className="nav-item" onClick={leave}>
              <IconLogout size={18} stroke={1.7} aria-hidden /> {t("Log out")}
            </button>
            <p className="small quiet words" style={{ padding: "6px 8px 0" }}>
              <b>{session.me.name}</b>
              <br />
              {t("Times are in {zone}", { zone: clock.zone })}
            </p>
          </div>
        </div>
      </header>
      <main className="content" id="main" tabIndex={-1}>
        {broken.useValue().length > 0 && (
          <Notice tone="warn">{t("Reconnecting. What you see may be out of date.")}</Notice>
        )}
        {session.supervises && <Unhealthy />}
        {session.supervises && <NewAlerts />}
        <Guard key={location}>
          <Suspense fallback={<Loading />}>
            <Switch>
              {pages.map(({ path, show: Show }) => (
                <Route key={path} path={path}>
                  <Show />
                </Route>
              ))}
              <Route>
                <Page title={t("Not available")}>
                  <Empty>{t("Your role does not include this page.")}</Empty>
                </Page>
              </Route>
            </Switch>
          </Suspense>
        </Guard>
        <Dialogs />
      </main>
    </div>
  );
}

/** A page that breaks, or whose files a new release has replaced, leaves the menu standing. */
class Guard extends Component<{ children: ReactNode }> {
  state = { hasFailed: false };

  static getDerivedStateFromError() {
    return { hasFailed: true };
  }

  render() {
    if (!this.state.hasFailed) return this.props.children;
    return (
      <Page title={t("This page could not be shown")}>
        <Empty>
          <Button onClick={() => window.location.reload()}>{t("Try again")}</Button>
        </Empty>
      </Page>
    );
  }
}
