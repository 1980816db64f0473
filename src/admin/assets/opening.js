import { get } from "./api.js";
import { button, h } from "./dom.js";

const NAMED = 5;

export const CONFIRM = "Grant for every record";

/** The resources with rules that a grant opens, as words. */
export function recordsOf(opens) {
  const more = opens.length > NAMED ? ` and ${opens.length - NAMED} more` : "";
  return `every record of ${opens.slice(0, NAMED).join(", ")}${more}`;
}

/** A role's scope limits a grant to it. */
export const tenantsOf = (role) => {
  const [, scope] = /^[^@]+@\/?([^/].*)$/.exec(role) ?? [];
  return scope ? `in ${scope}` : "in every tenant";
};

export const openingText = (role, action, opens) =>
  `This grant allows ${action === "*" ? "every action" : action} on ${recordsOf(opens)}, ${tenantsOf(role)}, and on every field, to anyone who holds ${role}. ` +
  "The condition of an allow does not limit a grant. Only a deny rule does. " +
  "To allow only some records, assign a role that a rule names, or change the rules.";

/** For each form, the grant that the user has insisted on. */
const confirmed = new WeakMap();

/** Asks in the form before a grant on a resource that has rules. It gives `true` if so, and a yes submits the form again. */
export async function questionsGrant(form, { role, actions, resources }) {
  form.querySelector(".opening")?.remove();
  const grant = JSON.stringify([role, actions, resources]);
  if (confirmed.get(form) === grant) return false;
  const { opens } = await get("opens", { resource: resources });
  if (opens.length === 0) return false;
  function insist() {
    confirmed.set(form, grant);
    form.requestSubmit();
  }
  const question = h(
    "div",
    { class: "opening caution warn", role: "alert", tabindex: -1 },
    h("p", {}, openingText(role, actions, opens)),
    button(CONFIRM, insist, { class: "danger" }),
  );
  form.querySelector(".problem").before(question);
  form.addEventListener("input", () => question.remove(), { once: true });
  // Not on the button, where a second Enter would grant it unread.
  question.focus();
  return true;
}
