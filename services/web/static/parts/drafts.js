// Changes to boards that have not been saved. This browser keeps them until they are saved or discarded.

const PREFIX = "draft ";

// A draft is { draft, title, owner, base, panels }: the part of the URL that opens it again.
export function keepDraft(site, draft) {
  localStorage.setItem(PREFIX + draft.draft, JSON.stringify({ site: site.name, time: Date.now(), draft }));
}

export const dropDraft = (id) => localStorage.removeItem(PREFIX + id);

// The newest first, each as { time, draft }.
export function draftsOf(site) {
  const all = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX)).map((key) => JSON.parse(localStorage.getItem(key)));
  return all.filter((kept) => kept.site === site.name).sort((first, other) => other.time - first.time);
}
