import { get } from "./api.js";
import { count, emptyState, h, heading, named, table } from "./dom.js";
import { createListing } from "./listing.js";

const MOST_NAMES = 8;
const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

function names(given = []) {
  const all = [given].flat();
  const shown = all.slice(0, MOST_NAMES).map((name, at) => [at > 0 && ", ", named(String(name), "strong")]);
  return [shown, all.length > MOST_NAMES && ` and ${all.length - MOST_NAMES} more`];
}

const SENTENCES = {
  grant: ({ role, actions, resources }) => [
    "Granted ",
    names(actions),
    " on ",
    names(resources),
    " to ",
    names(role),
  ],
  revoke: ({ role, actions, resources }) => [
    "Revoked ",
    names(actions),
    " on ",
    names(resources),
    " from ",
    names(role),
  ],
  assign: ({ user, roles }) => ["Gave ", names(roles), " to ", names(user)],
  unassign: ({ user, roles }) => ["Took ", names(roles), " from ", names(user)],
  include: ({ role, roles }) => ["Included ", names(roles), " in ", names(role)],
  exclude: ({ role, roles }) => ["Excluded ", names(roles), " from ", names(role)],
  removeRole: ({ role }) => ["Deleted the role ", names(role)],
  removeResource: ({ resource }) => ["Removed every grant on ", names(resource)],
  removeUser: ({ user }) => ["Deleted the user ", names(user)],
  createAccount: ({ user, roles }) => [
    "Created the account ",
    names(user),
    roles?.length > 0 && [" with ", names(roles)],
  ],
  setPassword: ({ user }) => ["Set the password of ", names(user)],
  disableAccount: ({ user }) => ["Disabled the account ", names(user)],
  enableAccount: ({ user }) => ["Enabled the account ", names(user)],
  syncRoutes: ({ added = [], gone = [] }) =>
    `Recorded ${count(added.length, "new route")}, and ${gone.length} as gone`,
  import: () => "Imported a directory",
};

function row({ at, actor, action, user, role, details }) {
  const sentence = Object.hasOwn(SENTENCES, action) ? SENTENCES[action]({ ...details, user, role }) : action;
  return h(
    "tr",
    {},
    h("td", { class: "when" }, h("time", { datetime: at, title: at }, TIME.format(new Date(at)))),
    h("td", { class: "who" }, actor === null ? h("i", {}, "The app") : named(actor, "strong")),
    h("td", { class: "what" }, sentence),
  );
}

export function auditScreen(query) {
  const listing = createListing({
    noun: "changes",
    query,
    load: (page) => get("audit", page),
    render: (entries) => table(["When", "Who", "What"], entries.map(row)),
    empty: (search) =>
      search
        ? emptyState("No change matches", "Search for a user, a role or a resource.")
        : emptyState("No changes yet", "Each change is recorded here, with who made it and when."),
  });
  return [
    heading("Audit log", "Who changed what, newest first."),
    h("div", { class: "toolbar" }, listing.search),
    listing.element,
  ];
}
