import { badge, h, named } from "./dom.js";
import { chip, rowButton } from "./listing.js";
import { change } from "./notices.js";

// What the list of users and a user's own page both show.

const STATES = { enabled: ["Active", "good"], disabled: ["Disabled", "bad"], none: ["No account"] };

/** `hasAccounts` says that the directory's accounts are the logins. */
export function stateBadge({ account, locked }, hasAccounts) {
  const canLogIn = !hasAccounts || account === "enabled";
  if (locked && canLogIn) return badge("Locked out", "warn");
  return hasAccounts && badge(...STATES[account]);
}

export function roleChips({ id, roles, appRoles = [] }, dialogs, refresh) {
  const unassign = (role) => change("unassign", { user: id, roles: role }, `${id} no longer has ${role}.`);
  return h(
    "ul",
    { class: "chips" },
    appRoles.map((role) => h("li", { class: "chip fixed" }, named(role), h("small", {}, "from the app"))),
    roles.map((role) => chip(role, `Take ${role} from ${id}`, () => unassign(role).then(refresh))),
    h(
      "li",
      {},
      rowButton("+ Role", `Give a role to ${id}`, () => dialogs.assign(id), "add"),
    ),
  );
}
