// The keys and values that the configuration's JSON Schema allows at the cursor.
import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { api, ok, queries } from "@/api/client";
import type { Values } from "./draft";

const LINE = /^([\s-]*)(?:["']?([^\s"':#{][^"':#]*)["']?:(?:\s|$))?/;

/** The keys that hold the last line, told from indentation, as a text being typed does not parse. */
function pathOf(lines: string[]): string[] {
  const path: string[] = [];
  let depth = LINE.exec(lines.at(-1) ?? "")?.[1]?.length ?? 0;
  for (const line of lines.slice(0, -1).reverse()) {
    const [, indent = "", key] = LINE.exec(line) ?? [];
    if (key && indent.length < depth) {
      path.unshift(key);
      depth = indent.length;
    }
  }
  return path;
}

const readSchema = () =>
  queries.fetchQuery({
    queryKey: ["schema"],
    staleTime: Infinity,
    queryFn: () => ok(api.GET("/api/v1/config/schema.json")),
  });

export async function complete(context: CompletionContext): Promise<CompletionResult | null> {
  const lines = context.state.sliceDoc(0, context.pos).split("\n");
  const typed = context.matchBefore(/\w*/);
  // Before the schema is awaited: after a late null, the editor does not ask about what was typed since.
  if (!typed || (!typed.text && !context.explicit) || lines.at(-1)?.includes("#")) return null;
  return { from: typed.from, options: optionsAfter(lines, await readSchema()), validFor: /^\w*$/ };
}

function optionsAfter(lines: string[], schema: Values): Completion[] {
  const forms = (part?: Values): Values[] =>
    !part
      ? []
      : part.$ref
        ? forms(schema.$defs[part.$ref.split("/").at(-1)])
        : part.anyOf
          ? part.anyOf.flatMap(forms)
          : part.items
            ? forms(part.items)
            : [part];
  const inside = (parts: Values[], key: string) =>
    parts.flatMap((each) => forms(each.properties?.[key] ?? each.additionalProperties));
  const last = lines.at(-1) ?? "";
  const key = LINE.exec(last)?.[2];
  const parts = [...pathOf(lines), ...(key ? [key] : [])].reduce(inside, [schema]);
  const isKey = !key || /[{,]\s*\w*$/.test(last);
  const keys = isKey ? parts.flatMap((each) => Object.keys(each.properties ?? {})) : [];
  const values = parts.flatMap(
    (each) => each.enum ?? (each.type === "boolean" ? ["true", "false"] : []),
  );
  // After a trailing space, Enter would take the next line out a level.
  const opensBlock = (key: string) => inside(parts, key).some((each) => each.type === "object");
  return [
    ...keys.map((label) => ({ label, apply: opensBlock(label) ? `${label}:` : `${label}: ` })),
    ...values.map((label) => ({ label })),
  ];
}
