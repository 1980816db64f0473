import { cell, reachMark } from "./cells.js";
import { actionBadge, badge, fill, h, named } from "./dom.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

const OTHERS = { authenticated: "No role", anonymous: "Not logged in" };

/** A long name wraps after its `@` or before a `/`, and within a word only where that word is too long. */
function breakable(text, kind) {
  const name = named(text, kind);
  const parts = name.textContent.split(/(?<=@)|(?=\/)/);
  return fill(
    name,
    parts.map((part, at) => [at > 0 && h("wbr"), part]),
  );
}

const boxesOf = (element) => [...element.querySelectorAll("input")];

/** Few cells have a box, so a key goes to the nearest one in its direction, even in another column. */
function moveFocus(event) {
  const [down, right] = MOVES[event.key] ?? [];
  if (down === undefined || !event.target.matches("input")) return;
  event.preventDefault();
  const placeOf = (box) => [box.closest("tr").rowIndex, box.closest("td").cellIndex];
  const [row, column] = placeOf(event.target);
  const ahead = boxesOf(event.currentTarget)
    .map((box) => ({ box, rows: placeOf(box)[0] - row, columns: placeOf(box)[1] - column }))
    .filter(({ rows, columns }) => (down ? rows * down > 0 : rows === 0 && columns * right > 0))
    .sort((a, b) => Math.abs(a.rows) - Math.abs(b.rows) || Math.abs(a.columns) - Math.abs(b.columns));
  ahead[0]?.box.focus();
}

/** The cells are one stop for the Tab key: the one that last had the focus. */
function rememberFocus({ currentTarget, target }) {
  if (!target.matches("input")) return;
  for (const box of boxesOf(currentTarget)) box.tabIndex = box === target ? 0 : -1;
}

/** What stands before a route, or which routes ask for a permission. */
function captionOf({ action, resource, reach, askedBy, effects }, readsApp) {
  const others = askedBy
    .filter(({ method, path }) => !reach || method !== action || path !== resource)
    .map(({ method, path }) => `${method.replace("*", "ALL")} ${path}`);
  const parts = [reach?.guards.join(", "), others.length > 0 && `Asked for by ${others.join(", ")}`];
  if (reach || others.length > 0 || !readsApp) return parts.filter(Boolean).join(". ");
  if (!resource.startsWith("/")) return "No guard asks for it. The app's own code may.";
  return effects.includes("unasked") ? "No route asks for it." : "The console cannot see its route.";
}

function rowHeader(row, { readsApp, forget }) {
  const caption = captionOf(row, readsApp);
  return h(
    "th",
    { scope: "row" },
    h(
      "div",
      {},
      actionBadge(row.action),
      breakable(row.resource, "code"),
      row.reach?.guarded === false && badge("No sure guard", "bad"),
      row.route === "gone" && [badge("Gone", "warn"), forget(row.resource)],
    ),
    caption && h("small", { class: "caption" }, caption),
  );
}

/** Roles against permissions. `toggle` hears of a tick, and `forget` of the wish to drop a route that is gone. */
export function grid(roles, rows, options) {
  const notes = [];
  const noteOf = (text) => String(notes.indexOf(text) + 1 || notes.push(text));
  const others = rows.some(({ reach }) => reach) ? Object.keys(OTHERS) : [];
  const line = (row) =>
    h(
      "tr",
      {},
      rowHeader(row, options),
      roles.map((role, at) => cell(role, row, at, { ...options, noteOf })),
      others.map((who) =>
        h(
          "td",
          { class: "other" },
          row.reach && h("div", { class: "cell" }, reachMark(row.reach[who], noteOf)),
        ),
      ),
    );
  const titles = [
    roles.map((role) => h("th", { scope: "col", title: role }, breakable(role))),
    others.map((who) => h("th", { scope: "col", class: "other" }, OTHERS[who])),
  ];
  const element = h(
    "table",
    { class: "grid", onkeydown: moveFocus, onfocusin: rememberFocus },
    h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Route or permission"), titles)),
    h("tbody", {}, rows.map(line)),
  );
  boxesOf(element)[0]?.setAttribute("tabindex", 0);
  return [
    h("div", { class: "scroller" }, element),
    roles.length + others.length > 2 &&
      h("p", { class: "sideways" }, "Scroll sideways for the other columns."),
    notes.length > 0 &&
      h(
        "ol",
        { class: "notes", "aria-label": "Notes" },
        notes.map((note) => h("li", {}, note)),
      ),
  ];
}
