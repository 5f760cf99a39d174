// Logging out, and what that would strand or discard.
import type { Task } from "@/api/client";
import { hasUnapplied } from "@/features/configuration/draft";
import { hasUnsent, openChats, useColleagues } from "@/features/desk/state";
import { t } from "@/i18n";
import { attempt, Notice } from "@/ui/basics";
import { FormDialog, openDialog } from "@/ui/dialogs";
import { logOut } from "./logout";

export function leave(): void {
  const chats = openChats();
  if (!chats.length && !hasUnsent() && !hasUnapplied()) attempt(logOut)();
  else
    openDialog(
      <FormDialog title={t("Log out")} confirm={t("Log out")} submit={() => logOut()}>
        {chats[0] && <ChatsLeft first={chats[0].task} count={chats.length} />}
        {hasUnsent() && (
          <Notice tone="warn">{t("What you have written and not sent will be lost.")}</Notice>
        )}
        {hasUnapplied() && (
          <Notice tone="warn">{t("The changes that you have not applied will be lost.")}</Notice>
        )}
      </FormDialog>,
    );
}

function ChatsLeft({ first, count }: { first: Task; count: number }) {
  const isAlone = useColleagues(first).data?.items.every(
    (each) => each.state === "away" || each.state === "paused",
  );
  return (
    <>
      <span>{t("Your open chats ({count}) will go to a colleague.", { count })}</span>
      {isAlone && (
        <Notice tone="warn">
          {t("Nobody else takes chats just now. Your customers will be asked to leave a message.")}
        </Notice>
      )}
    </>
  );
}
