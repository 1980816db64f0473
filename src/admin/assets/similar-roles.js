import { get } from "./api.js";
import { button, h, named } from "./dom.js";

/** For each field, the name that the user has insisted on. */
const confirmed = new WeakMap();

/** Asks below the field whether a new name is a slip. It gives `true` if so, and either answer submits the form again. */
export async function questionsRole(input, role) {
  const { form } = input;
  form.querySelector(".similar")?.remove();
  if (!role || confirmed.get(input) === role) return false;
  const { similar } = await get("similarRoles", { role });
  if (similar.length === 0) return false;
  const choose = (name) => () => {
    input.value = name;
    confirmed.set(input, name);
    input.focus();
    form.requestSubmit();
  };
  const question = h(
    "div",
    { class: "similar caution warn", role: "alert", tabindex: -1 },
    h("p", {}, "There is no role ", named(role, "strong"), " yet. Did you mean an existing one?"),
    similar.map((name) => button(["Use ", named(name)], choose(name))),
    button(["Keep ", named(role)], choose(role)),
  );
  input.closest(".field").after(question);
  input.addEventListener("input", () => question.remove(), { once: true });
  // Not on a button, where a second Enter would give a role that nobody chose.
  question.focus();
  return true;
}
