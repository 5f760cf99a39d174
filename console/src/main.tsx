import "./mantine.css";
import "./styles.css";
import { createTheme, MantineProvider } from "@mantine/core";
import { Notifications } from "@mantine/notifications";
import { QueryClientProvider } from "@tanstack/react-query";
import { createRoot } from "react-dom/client";
import { Router } from "wouter";
import { BASE, queries } from "@/api/client";
import { loadLanguage, rememberedLanguage } from "@/i18n";
import { Login } from "@/shell/Login";
import { Shell } from "@/shell/Shell";

const theme = createTheme({
  primaryColor: "indigo",
  primaryShade: 8,
  defaultRadius: "md",
  respectReducedMotion: true,
  fontFamily: "system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif",
  colors: {
    dark: [
      "#dde1e8",
      "#b9c0cc",
      "#a6adba",
      "#79818f",
      "#3b404c",
      "#30343e",
      "#262a33",
      "#1c1f26",
      "#14161b",
      "#0e1013",
    ],
  },
  components: Object.fromEntries(
    ["TextInput", "Textarea", "NativeSelect"].map((name) => [
      name,
      { defaultProps: { withAsterisk: false } },
    ]),
  ),
});

await loadLanguage(rememberedLanguage());
createRoot(document.getElementById("root") as HTMLElement).render(
  <MantineProvider theme={theme} defaultColorScheme="auto">
    <QueryClientProvider client={queries}>
      <Notifications position="top-right" mt={64} />
      <Router base={BASE}>{location.pathname === `${BASE}/login` ? <Login /> : <Shell />}</Router>
    </QueryClientProvider>
  </MantineProvider>,
);
