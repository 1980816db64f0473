import { get, post } from "./api.js";
import { badge, button, emptyState, field, h, heading, link, named, table } from "./dom.js";
import { ask, roleField } from "./forms.js";
import { chip, createListing, rowButton } from "./listing.js";
import { change } from "./notices.js";

const STATES = { enabled: ["Active", "good"], disabled: ["Disabled", "bad"], none: ["No account"] };

const passwordField = () =>
  field({ name: "password", label: "Password", type: "password", autocomplete: "new-password" });

function dialogsOf(done) {
  return {
    assign: (id) =>
      ask({
        title: id ? ["Give a role to ", named(id)] : "Add a user",
        fields: [
          !id && field({ name: "user", label: "User id", hint: "The id that the app gives this user." }),
          roleField({ hint: "Pick a role, or type the name of a new one." }),
        ],
        confirm: "Give role",
        submit: ({ user = id, role }) =>
          post("assign", { user, roles: role }).then(() => `${user} now has ${role}.`),
        done,
      }),
    createAccount: (known) =>
      ask({
        title: known ? ["Create an account for ", named(known.id)] : "New account",
        fields: known
          ? passwordField()
          : [
              field({ name: "user", label: "Name" }),
              passwordField(),
              roleField({ required: false, hint: "Optional." }),
            ],
        confirm: "Create account",
        submit: ({ user = known.id, password, role }) =>
          post("createAccount", { user, password, roles: known?.roles ?? (role || []) }).then(
            () => `Created ${user}.`,
          ),
        done,
      }),
    setPassword: (user) =>
      ask({
        title: ["Set a password for ", named(user)],
        text: "This ends the account's logins on every device.",
        fields: passwordField(),
        confirm: "Set password",
        submit: ({ password }) =>
          post("setPassword", { user, password }).then(() => `Set the password of ${user}.`),
        done,
      }),
    remove: ({ id, account }) =>
      ask({
        title: ["Delete ", named(id), "?"],
        text: `This takes away all their roles${account === "none" ? "" : ", deletes their account and ends its logins"}. It cannot be undone.`,
        confirm: "Delete user",
        isDangerous: true,
        submit: () => post("removeUser", { user: id }).then(() => `Deleted ${id}.`),
        done,
      }),
  };
}

export function usersScreen(query, { accounts, otherUsers }) {
  const role = query.get("role");
  const refresh = () => listing.refresh();
  const dialogs = dialogsOf(refresh);

  function accountButtons(user) {
    const { id, account } = user;
    if (account === "none")
      return rowButton("Create account", `Create account for ${id}`, () => dialogs.createAccount(user));
    const [verb, name] = account === "enabled" ? ["Disable", "disableAccount"] : ["Enable", "enableAccount"];
    const toggle = rowButton(verb, `${verb} ${id}`, () =>
      change(name, { user: id }, `${verb}d ${id}.`).then(refresh),
    );
    toggle.dataset.key = `Switch ${id}`;
    return [rowButton("Set password", `Set password of ${id}`, () => dialogs.setPassword(id)), toggle];
  }

  function row(user) {
    const { id, roles, account } = user;
    const unassign = (held) => change("unassign", { user: id, roles: held }, `${id} no longer has ${held}.`);
    const chips = roles.map((held) =>
      chip(held, `Take ${held} from ${id}`, () => unassign(held).then(refresh)),
    );
    const add = rowButton("+ Role", `Give a role to ${id}`, () => dialogs.assign(id), "add");
    return h(
      "tr",
      { "data-row": id },
      h("th", { scope: "row" }, named(id), accounts && badge(...STATES[account])),
      h("td", {}, h("ul", { class: "chips" }, chips, h("li", {}, add))),
      h(
        "td",
        { class: "actions" },
        link("Why?", "why", { user: id }, { "aria-label": `Why? Ask about ${id}` }),
        accounts && accountButtons(user),
        rowButton("Delete", `Delete ${id}`, () => dialogs.remove(user), "quiet danger"),
      ),
    );
  }

  const listing = createListing({
    noun: "users",
    query,
    load: (page) => get("users", { ...page, role }),
    render: (users) => table(["User", "Roles", "Actions"], users.map(row)),
    empty: (search) =>
      search || role
        ? emptyState("No user matches", "Try a shorter search, or show all users.")
        : emptyState("No users yet", "A user is listed here once they have a role or an account."),
  });
  const add = h(
    "div",
    { class: "toolbar" },
    otherUsers && button("Add user", () => dialogs.assign(), { class: !accounts && "primary" }),
    accounts && button("New account", () => dialogs.createAccount(), { class: "primary" }),
  );
  const filter =
    role && h("p", {}, "With the role ", named(role, "strong"), " · ", link("Show all", "users"));
  return [
    heading("Users", "Who holds which role. A change counts at once.", add),
    h("div", { class: "toolbar" }, listing.search, filter),
    listing.element,
  ];
}
