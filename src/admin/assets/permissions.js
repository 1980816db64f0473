import { get, post } from "./api.js";
import { button, emptyState, field, h, heading, keyOf, link, named } from "./dom.js";
import { ask, suggestingField } from "./forms.js";
import { grid } from "./grid.js";
import { createPager, createPanel, rowButton, searchBox } from "./listing.js";
import { change } from "./notices.js";

const COLUMNS = 8;
const ROWS = 25;

const LEGEND =
  "A tick is a grant. A shaded cell has the permission in another way. A grant counts where the app asks for it, with restrictToPermission or can. Arrow keys move, and Space ticks.";

export function permissionsScreen(query) {
  const only = query.get("role");
  /** A permission that nobody has is not listed. Once unticked it stays in view, so that a slip can be taken back. */
  const unticked = new Map();
  /** A role whose last grant is unticked stays in view too. */
  let loadingColumns;
  function refresh() {
    unticked.clear();
    loadingColumns = undefined;
    return panel.refresh();
  }
  const [rolePager, rowPager] = [createPager("roles", refresh), createPager("permissions", refresh)];
  // In the order of the clicks, so that the last one stands.
  let changes = Promise.resolve();

  function toggle(role, { action, resource }, isOn) {
    if (!isOn) unticked.set(keyOf(action, resource), { action, resource });
    const words = `${role} ${isOn ? "is granted" : "is no longer granted"} ${action} on ${resource}.`;
    const body = { role, actions: action, resources: resource };
    const mine = changes.then(() => change(isOn ? "grant" : "revoke", body, words));
    changes = mine;
    mine.then(() => changes === mine && panel.refresh());
  }

  const forget = (resource) =>
    rowButton("Forget", `Forget ${resource}`, () =>
      ask({
        title: ["Forget ", named(resource), "?"],
        text: "This revokes every role's grants on this path, for every method, and drops its routes that are gone.",
        confirm: "Forget",
        isDangerous: true,
        submit: () => post("removeResource", { resource }).then(() => `Forgot ${resource}.`),
        done: refresh,
      }),
    );

  const addGrant = () =>
    ask({
      title: "Grant a permission",
      fields: [
        suggestingField("roles", { name: "role", label: "Role", value: only ?? "" }),
        field({
          name: "actions",
          label: "Action",
          hint: "A method such as GET, a word such as edit, or * for all.",
        }),
        field({
          name: "resources",
          label: "Resource",
          hint: "A path such as /posts/:id, or a name such as posts.",
        }),
      ],
      confirm: "Grant",
      submit: (body) =>
        post("grant", body).then(() => `${body.role} is granted ${body.actions} on ${body.resources}.`),
      done: refresh,
    });

  async function load() {
    loadingColumns ??= only
      ? { items: [{ name: only }] }
      : get("roles", { search: query.get("roles"), after: rolePager.after(), limit: COLUMNS });
    const columns = await loadingColumns;
    const roles = columns.items.map(({ name }) => name);
    if (roles.length === 0) return emptyState("No role matches", "Try a shorter search for roles.");
    const search = query.get("search");
    const { items, next } = await get("permissions", {
      search,
      role: roles,
      action: [...unticked.values()].map(({ action }) => action),
      resource: [...unticked.values()].map(({ resource }) => resource),
      after: rowPager.after(),
      limit: ROWS,
    });
    if (items.length === 0 && rowPager.retreat()) return load();
    if (items.length === 0) {
      return search
        ? emptyState("No permission matches", "Try a shorter search.")
        : emptyState(
            "Nothing to grant yet",
            "Call directory.syncRoutes(app) to list the app's routes here, or grant a permission by name.",
          );
    }
    const pagers = [rowPager.controls(next), rolePager.controls(columns.next)];
    return [
      grid(roles, items, { toggle, forget }),
      pagers.some(Boolean) && h("div", { class: "pagers" }, pagers),
    ];
  }

  const panel = createPanel(load, refresh);
  const searching = (pager) => () => {
    pager.rewind();
    refresh();
  };
  refresh();
  return [
    heading(
      "Permissions",
      "What each role may do.",
      button("Grant a permission", addGrant, { class: "primary" }),
    ),
    h(
      "div",
      { class: "toolbar" },
      searchBox(query, "search", "Search routes and permissions", searching(rowPager)),
      only
        ? h("p", {}, "For the role ", named(only, "strong"), " · ", link("Show all", "permissions"))
        : searchBox(query, "roles", "Search roles", searching(rolePager)),
    ),
    panel.element,
    h("p", { class: "footnote" }, LEGEND),
  ];
}
