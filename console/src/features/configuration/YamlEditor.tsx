import { autocompletion } from "@codemirror/autocomplete";
import { yaml } from "@codemirror/lang-yaml";
import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { EditorView } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { Button, FileButton, Group } from "@mantine/core";
import { basicSetup } from "codemirror";
import { useEffect, useRef } from "react";
import { t } from "@/i18n";
import { Card, Notice, saveAs } from "@/ui/basics";
import { complete } from "./completion";
import { type Draft, setText } from "./draft";

// The browser has no environment, so a secret that a file takes from there stays as it is stored.
const SECRET_VARIABLE = /((?:password|secret|refresh_token)"?:\s*)(["']?)\$\{\w+}\2/g;

const look = [
  EditorView.theme({
    "&": {
      maxHeight: "65vh",
      border: "1px solid var(--line)",
      borderRadius: "8px",
      overflow: "hidden",
      fontSize: "13px",
    },
    ".cm-gutters, .cm-tooltip, .cm-panels": {
      background: "var(--page)",
      color: "var(--quiet)",
      borderColor: "var(--line)",
    },
    ".cm-activeLine, .cm-activeLineGutter": { background: "#8a93a314" },
    ".cm-cursor": { borderLeftColor: "currentColor" },
    ".cm-selectionBackground": { background: "var(--chosen) !important" },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.propertyName, color: "var(--accent)" },
      { tag: tags.string, color: "var(--good)" },
      { tag: tags.comment, color: "var(--quiet)", fontStyle: "italic" },
    ]),
  ),
];

export default function YamlEditor({ draft }: { draft: Draft }) {
  const { tenant, text, mistakes } = draft;
  const box = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);
  useEffect(() => {
    const made = new EditorView({
      parent: box.current as Element,
      extensions: [
        basicSetup,
        yaml(),
        look,
        lintGutter(),
        autocompletion({ override: [complete] }),
        EditorView.contentAttributes.of({
          "aria-label": t("The configuration as YAML"),
          tabindex: "0",
        }),
        EditorView.updateListener.of(
          ({ docChanged, state }) => docChanged && setText(tenant, state.doc.toString()),
        ),
      ],
    });
    view.current = made;
    return () => made.destroy();
  }, [tenant]);
  useEffect(() => {
    const doc = view.current?.state.doc;
    if (doc && doc.toString() !== text)
      view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: text } });
  }, [text]);
  useEffect(() => {
    const state = view.current?.state;
    if (!state) return;
    const marks = mistakes.map(({ line, message }) => {
      const { from, to } = state.doc.line(Math.min(line, state.doc.lines));
      return { from, to, message, severity: "error" as const };
    });
    view.current?.dispatch(setDiagnostics(state, marks));
  }, [mistakes]);
  const open = async (file: File | null) =>
    file && setText(tenant, (await file.text()).replace(SECRET_VARIABLE, "$1$2(hidden)$2"));
  return (
    <Card
      title="YAML"
      tools={
        <Group gap="xs">
          <FileButton accept=".yaml,.yml,.json" onChange={open}>
            {(props) => (
              <Button size="xs" variant="default" {...props}>
                {t("Open a file")}
              </Button>
            )}
          </FileButton>
          <Button
            size="xs"
            variant="default"
            onClick={() => saveAs(`${tenant}.yaml`, new Blob([text]))}
          >
            {t("Download")}
          </Button>
        </Group>
      }
    >
      <div ref={box} />
      {mistakes.length > 0 && (
        <Notice tone="bad">
          {mistakes
            .map(({ line, message }) => t("Line {line}: {message}", { line, message }))
            .join("\n")}
        </Notice>
      )}
      <span className="small quiet">
        {t("Ctrl+Space lists the keys. A secret that reads (hidden) stays as it is.")}
      </span>
    </Card>
  );
}
