import { useQuery } from "@tanstack/react-query";
import { type ClipboardEvent, type ComponentProps, type DragEvent, lazy, Suspense } from "react";
import { api, ok, refresh, type Schema, type Task } from "@/api/client";
import { Loading } from "@/ui/basics";

const Editor = lazy(() => import("./MailEditor")); // Its editor is large, and a chat needs none.

/** The drafts whose editor is to take the cursor, as the agent has just asked for them. */
export const justBegun = new Set<string>();

export function useDrafts() {
  return useQuery({ queryKey: ["desk", "drafts"], queryFn: () => ok(api.GET("/api/v1/drafts")) });
}

export const useDraftOf = (task: Task) =>
  useDrafts().data?.items.find((each) => each.task_id === task.id && each.state !== "sending");

export async function beginDraft(body: Schema["NewDraft"]): Promise<Schema["Draft"]> {
  const draft = await ok(api.POST("/api/v1/drafts", { body }));
  justBegun.add(draft.id);
  await refresh("desk");
  return draft;
}

export function MailComposer(props: ComponentProps<typeof Editor>) {
  return (
    <Suspense fallback={<Loading />}>
      <Editor {...props} />
    </Suspense>
  );
}

/** Handlers for an element onto which files are pasted or dropped. */
export function takesFiles(attach: (files: File[]) => void) {
  function take(event: ClipboardEvent | DragEvent, files: FileList) {
    if (!files.length) return;
    event.preventDefault();
    event.stopPropagation();
    attach([...files]);
  }
  return {
    onPasteCapture: (event: ClipboardEvent) => take(event, event.clipboardData.files),
    onDropCapture: (event: DragEvent) => take(event, event.dataTransfer.files),
    onDragOver: (event: DragEvent) => event.preventDefault(),
  };
}
