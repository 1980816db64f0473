import { actionBadge, badge, h, keyOf, named } from "./dom.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

const boxesOf = (element) => [...element.querySelectorAll("input")];

function moveFocus(event) {
  const [down, right] = MOVES[event.key] ?? [];
  if (down === undefined || !event.target.matches("input")) return;
  event.preventDefault();
  const [cell, row] = [event.target.closest("td"), event.target.closest("tr")];
  event.currentTarget.rows[row.rowIndex + down]?.cells[cell.cellIndex + right]
    ?.querySelector("input")
    ?.focus();
}

/** The cells are one stop for the Tab key: the one that last had the focus. */
function rememberFocus({ currentTarget, target }) {
  if (!target.matches("input")) return;
  for (const box of boxesOf(currentTarget)) box.tabIndex = box === target ? 0 : -1;
}

function sourceOf(role, through) {
  const short = through.role !== role ? `via ${through.role}` : through.inCode ? "in code" : "wider grant";
  const place = through.inCode ? "in the app's code" : "in the directory";
  return { short, long: `${through.role} is granted ${through.action} on ${through.resource} ${place}` };
}

function cell(role, row, { granted, through }, toggle) {
  const source = through && sourceOf(role, through);
  const box = h("input", {
    type: "checkbox",
    checked: granted,
    tabindex: -1,
    "aria-label": `${role}: ${row.action} ${row.resource}`,
    "aria-description": source?.long,
    "data-key": keyOf(role, row.action, row.resource),
    onchange: () => toggle(role, row, box.checked),
  });
  return h(
    "td",
    { class: source && "inherited" },
    h("label", { title: source?.long }, box, source && h("small", {}, source.short)),
  );
}

/** Roles against permissions. `toggle` hears of a tick, and `forget` of the wish to drop a route that is gone. */
export function grid(roles, rows, { toggle, forget }) {
  const line = (row) =>
    h(
      "tr",
      {},
      h(
        "th",
        { scope: "row" },
        h(
          "div",
          {},
          actionBadge(row.action),
          named(row.resource, "code"),
          row.route === "gone" && [badge("Gone", "warn"), forget(row.resource)],
        ),
      ),
      roles.map((role, at) => cell(role, row, row.cells[at], toggle)),
    );
  const titles = roles.map((role) => h("th", { scope: "col", title: role }, named(role)));
  const element = h(
    "table",
    { class: "grid", onkeydown: moveFocus, onfocusin: rememberFocus },
    h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Route or permission"), titles)),
    h("tbody", {}, rows.map(line)),
  );
  boxesOf(element)[0].tabIndex = 0;
  return h("div", { class: "scroller" }, element);
}
