import { Button, CloseButton, Group, Kbd, Modal, Stack, TextInput } from "@mantine/core";
import { type FormEvent, type ReactNode, useId, useState } from "react";
import { flushSync } from "react-dom";
import { t } from "@/i18n";
import { Empty, Notice } from "./basics";
import { createStore } from "./store";

const shown = createStore<{ id: number; content: ReactNode; opener: Element | null } | null>(null);
let opened = 0;

/** One at a time. A later one replaces it, and the focus then returns to where the first began. */
export function openDialog(content: ReactNode): void {
  shown.set({ id: ++opened, content, opener: shown.get()?.opener ?? document.activeElement });
}

export function closeDialog(): void {
  const opener = shown.get()?.opener;
  flushSync(() => shown.set(null)); // At once, or the next keys of a quick typist would be lost.
  if (opener instanceof HTMLElement) opener.focus();
}

export const hasDialog = () => shown.get() !== null;

export function Dialogs() {
  const dialog = shown.useValue();
  return dialog && <div key={dialog.id}>{dialog.content}</div>;
}

export function Dialog(props: {
  title: string;
  wide?: boolean;
  onClose?: () => void;
  children: ReactNode;
}) {
  const close = props.onClose ?? closeDialog;
  return (
    <Modal.Root
      opened
      onClose={close}
      size={props.wide ? "xl" : "lg"}
      returnFocus={false}
      closeOnClickOutside={false}
      transitionProps={{ duration: 0 }}
    >
      <Modal.Overlay />
      <Modal.Content>
        <Stack gap="sm" p="md">
          <Group justify="space-between" wrap="nowrap">
            <Modal.Title fw={600} className="words">
              {props.title}
            </Modal.Title>
            <CloseButton aria-label={t("Close")} onClick={close} />
          </Group>
          {props.children}
        </Stack>
      </Modal.Content>
    </Modal.Root>
  );
}

type Submit = (form: FormData) => Promise<unknown>;

/** It closes once `submit` succeeds, and otherwise says why not. */
export function FormDialog(props: {
  title: string;
  confirm?: string;
  wide?: boolean;
  submit: Submit;
  others?: [label: string, submit: Submit][];
  children?: ReactNode;
}) {
  const [cause, setCause] = useState("");
  const [isBusy, setBusy] = useState(false);
  async function run(form: HTMLFormElement | null, submit: Submit) {
    const mine = opened;
    setBusy(true);
    try {
      await submit(new FormData(form ?? undefined));
      if (opened === mine) closeDialog();
    } catch (error) {
      setCause((error as Error).message);
    }
    setBusy(false);
  }
  function onSubmit(event: FormEvent<HTMLFormElement>) {
    event.preventDefault();
    if (!isBusy) run(event.currentTarget, props.submit);
  }
  return (
    <Dialog title={props.title} wide={props.wide}>
      <form onSubmit={onSubmit} onChange={() => setCause("")}>
        <Stack gap="sm">
          {props.children}
          {cause && <Notice tone="bad">{cause}</Notice>}
          <Group justify="end" gap="xs">
            {props.others?.map(([label, submit]) => (
              <Button
                key={label}
                variant="default"
                disabled={isBusy}
                onClick={(event) => run(event.currentTarget.form, submit)}
              >
                {label}
              </Button>
            ))}
            <Button
              type="submit"
              loading={isBusy}
              data-autofocus={props.children ? undefined : true}
            >
              {props.confirm ?? t("Save")}
            </Button>
          </Group>
        </Stack>
      </form>
    </Dialog>
  );
}

export const textOf = (form: FormData, name: string) => String(form.get(name) ?? "").trim();

export type Choice = { label: string; detail?: string; keys?: string; run: () => void };

/** A list that typing narrows. */
export function Picker(props: {
  title: string;
  choices: Choice[];
  empty: string;
  onDismiss?: (typed: string) => void;
  /** What shows that the user was not looking for a choice. */
  dismissedBy?: RegExp;
  footer?: ReactNode;
}) {
  const [wanted, setWanted] = useState("");
  const [place, setPlace] = useState(0);
  const id = useId();
  const has = (text = "") => text.toLowerCase().includes(wanted.toLowerCase());
  const found = [
    ...props.choices.filter((each) => has(each.label)),
    ...props.choices.filter((each) => !has(each.label) && has(each.detail)),
  ].slice(0, 50);
  function choose(choice?: Choice) {
    if (!choice) return;
    closeDialog();
    choice.run();
  }
  function dismiss(typed: string) {
    closeDialog();
    props.onDismiss?.(typed);
  }
  return (
    <Dialog title={props.title} onClose={() => dismiss(wanted)}>
      <TextInput
        autoFocus // Sooner than the dialog would.
        data-autofocus
        role="combobox"
        aria-label={t("Search")}
        aria-expanded={found.length > 0}
        aria-controls={id}
        aria-activedescendant={found[place] && `${id}-${place}`}
        value={wanted}
        onChange={(event) => {
          if (props.dismissedBy?.test(event.target.value)) return dismiss(event.target.value);
          setWanted(event.target.value);
          setPlace(0);
        }}
        onKeyDown={(event) => {
          const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
          if (step && found.length) setPlace((place + step) % found.length);
          if (event.key === "Enter") choose(found[place]);
          if (step || event.key === "Enter") event.preventDefault();
        }}
      />
      <div id={id} role="listbox" aria-label={props.title} hidden={!found.length}>
        {found.map((each, number) => (
          <button
            type="button"
            role="option"
            tabIndex={-1}
            className="nav-item"
            key={each.label + each.detail}
            id={`${id}-${number}`}
            aria-selected={number === place}
            data-tone={number === place ? "info" : undefined}
            onClick={() => choose(each)}
          >
            <b>{each.label}</b>
            <span className="clip" style={{ flex: 1 }}>
              {each.detail}
            </span>
            {each.keys && <Kbd size="xs">{each.keys}</Kbd>}
          </button>
        ))}
      </div>
      {!found.length && <Empty>{props.empty}</Empty>}
      {props.footer}
    </Dialog>
  );
}
