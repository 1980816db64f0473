import { button, errorState, h, keyOf, named, onTyping, refill } from "./dom.js";

/** Walks a listing that gives only the cursor of its next page. */
export function createPager(noun, onTurn) {
  let trail = [];
  const turn = (text, label, to) =>
    // Not `disabled`, which would drop the focus on the last page.
    button(
      text,
      () => {
        if (!to) return;
        trail = to;
        onTurn();
      },
      { "aria-label": `${label} ${noun}`, "aria-disabled": String(!to), "data-key": keyOf(label, noun) },
    );
  return {
    after: () => trail.at(-1),
    rewind() {
      trail = [];
    },
    /** For a page whose last item has gone. Tells whether there was one before it. */
    retreat: () => trail.pop() !== undefined,
    controls: (next) =>
      (next || trail.length > 0) &&
      h(
        "nav",
        { class: "pager", "aria-label": `Pages of ${noun}` },
        h("span", {}, `Page ${trail.length + 1} of ${noun}`),
        turn("Previous", "Previous", trail.length > 0 && trail.slice(0, -1)),
        turn("Next", "Next", next && [...trail, next]),
      ),
  };
}

/** A card that shows what `load` gives, or why it could not. Only the latest load counts. */
export function createPanel(load, retry) {
  const element = h("section", { class: "card", tabindex: -1 }, h("div", { class: "state" }, "Loading…"));
  let latest = 0;
  async function refresh() {
    const turn = ++latest;
    element.ariaBusy = "true";
    const content = await load().catch((error) => errorState(error, retry ?? refresh));
    if (turn !== latest) return;
    refill(element, content);
    element.ariaBusy = "false";
  }
  return { element, refresh };
}

/** Keeps a filter in the address, so that a reload or a link shows the same. */
export function keepInAddress(query, name, value) {
  query.set(name, value);
  history.replaceState(null, "", `${location.hash.split("?")[0]}?${query}`);
}

export function searchBox(query, name, label, onSearch) {
  const attributes = {
    type: "search",
    "aria-label": label,
    placeholder: label,
    value: query.get(name) ?? "",
  };
  return onTyping(h("input", attributes), (text) => {
    keepInAddress(query, name, text);
    onSearch();
  });
}

/** A searched and paged listing. */
export function createListing({ noun, query, load, render, empty }) {
  const pager = createPager(noun, () => panel.refresh());
  async function content() {
    const search = query.get("search");
    const { items, next } = await load({ search, after: pager.after(), limit: 25 });
    if (items.length > 0) return [render(items), pager.controls(next)];
    return pager.retreat() ? content() : empty(search);
  }
  const panel = createPanel(content);
  function restart() {
    pager.rewind();
    panel.refresh();
  }
  panel.refresh();
  return { ...panel, restart, search: searchBox(query, "search", `Search ${noun}`, restart) };
}

/** A role in a list of them, with a button to take it out if `remove` is given. */
export const chip = (role, label, remove) =>
  h(
    "li",
    { class: remove ? "chip" : "chip fixed", title: remove ? undefined : label },
    named(role),
    remove ? button("×", remove, { "aria-label": label, "data-key": label }) : h("small", {}, "in code"),
  );

/** A button whose short text needs its row to make sense, and so has a longer label. */
export const rowButton = (text, label, onclick, kind = "quiet") =>
  button(text, onclick, { class: kind, "aria-label": label, "data-key": label });
