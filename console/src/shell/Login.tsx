import { Button, TextInput } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { api, BASE, isRefusal, ok, queryString } from "@/api/client";
import { t } from "@/i18n";
import { Notice } from "@/ui/basics";
import { textOf } from "@/ui/dialogs";
import { Form } from "@/ui/Form";
import { LoginFrame } from "./LoginFrame";

export function Login() {
  const given = new URLSearchParams(location.search);
  const link = new URLSearchParams(location.hash.slice(1)).get("link");
  const options = useQuery({
    queryKey: ["login options"],
    queryFn: () => ok(api.GET("/api/v1/session/options")),
  }).data;
  const [step, setStep] = useState<"usual" | "password" | "forgot" | "link">(
    link ? "link" : "usual",
  );
  const [note, setNote] = useState(
    {
      loginEnded: t("Your login has ended. Log in again to go on."),
      loggedOut: t("You have logged out."),
      sessionExpired: t("You were logged out after a time without activity."),
    }[given.get("reason") ?? ""],
  );
  const refusal = given.has("error")
    ? t("The user name or the password is wrong.")
    : {
        attempt: t("That sign-in took too long, or began in another browser. Try again."),
        provider: t("Your company's login did not let you in, or cannot be reached."),
        token: t("The answer of your company's login could not be trusted."),
        unverified: t("Your company's login has not verified your mail address."),
        unknown: t("You have no account here. Ask an administrator."),
      }[given.get("sso") ?? ""];
  function done(words: string) {
    history.replaceState(null, "", location.pathname);
    setNote(words);
    setStep("password");
  }
  async function askForLink(form: FormData) {
    await ok(api.POST("/api/v1/password-resets", { body: { name: textOf(form, "name") } }));
    done(t("If there is such an account, a link is on its way to its mail address."));
  }
  async function setPassword(form: FormData) {
    const new_password = String(form.get("new"));
    if (new_password !== form.get("again")) throw new Error(t("The two new passwords differ."));
    await ok(api.PUT("/api/v1/password", { body: { link: link ?? "", new_password } }));
    done(t("Your password is changed."));
  }
  const stepTo = (next: typeof step, label: string) => (
    <button type="button" className="plain link" onClick={() => setStep(next)}>
      {label}
    </button>
  );
  if (step === "link")
    return (
      <LoginFrame>
        <Form confirm={t("Save")} submit={setPassword}>
          <TextInput
            name="new"
            type="password"
            label={t("New password")}
            minLength={8}
            autoComplete="new-password"
            required
            autoFocus
          />
          <TextInput
            name="again"
            type="password"
            label={t("New password again")}
            autoComplete="new-password"
            required
          />
        </Form>
        {stepTo("forgot", t("Ask for a new link"))}
      </LoginFrame>
    );
  if (step === "forgot")
    return (
      <LoginFrame>
        <Form confirm={t("Send me a link")} submit={askForLink}>
          <TextInput name="name" label={t("User name or mail address")} required autoFocus />
        </Form>
        {stepTo("usual", t("Log in"))}
      </LoginFrame>
    );
  return (
    <LoginFrame>
      {refusal ? <Notice tone="bad">{refusal}</Notice> : note && <Notice>{note}</Notice>}
      {options?.sso && (
        <Button component="a" href={`${BASE}/login/sso${queryString({ next: given.get("next") })}`}>
          {t("Use your company's login")}
        </Button>
      )}
      {options?.passwords === false && step === "usual" ? (
        stepTo("password", t("Emergency login"))
      ) : (
        <ByPassword next={given.get("next") ?? "/"} />
      )}
      {options?.links && options.passwords && stepTo("forgot", t("Forgotten it?"))}
    </LoginFrame>
  );
}

function ByPassword({ next }: { next: string }) {
  const [needsCode, setNeedsCode] = useState(false);
  async function submit(form: FormData) {
    const body = {
      name: textOf(form, "name"),
      password: String(form.get("password")),
      code: textOf(form, "code") || null,
    };
    try {
      await ok(api.POST("/api/v1/session", { body }));
    } catch (error) {
      if (isRefusal(error) && error.needsCode && !body.code) return setNeedsCode(true);
      throw error;
    }
    const wanted = new URL(BASE + next, location.origin);
    location.assign(wanted.origin === location.origin ? wanted.href : `${BASE}/`);
  }
  return (
    <Form confirm={t("Log in")} submit={submit}>
      <TextInput name="name" label={t("User name")} autoComplete="username" autoFocus required />
      <TextInput
        name="password"
        type="password"
        label={t("Password")}
        autoComplete="current-password"
        required
      />
      {needsCode && (
        <TextInput
          name="code"
          label={t("One-time code")}
          description={t("From your app, or a recovery code")}
          autoComplete="one-time-code"
          autoFocus
          required
        />
      )}
    </Form>
  );
}
