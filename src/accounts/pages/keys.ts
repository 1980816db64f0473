import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { faultOf } from "../../directory/names.js";
import type { Answer } from "../../site/answers.js";
import type { Caller } from "../caller.js";
import { createKey, removeKey } from "../flows/keys.js";
import { changeForm } from "./change.js";
import { PASSWORD } from "./fields.js";
import { type Field, links } from "./forms.js";
import { html } from "./html.js";
import { ownPage, type Pages, toAccount } from "./page.js";
import type { Visit } from "./visit.js";

const NAME: Field = {
  name: "name",
  label: "field.keyName",
  hint: "field.keyName.hint",
  input: { autocomplete: "off", maxlength: String(ACCOUNT_LIMITS.labelLength) },
};

const EXPIRY: Field = {
  name: "expiresAt",
  label: "field.expiresAt",
  hint: "field.expiresAt.hint",
  input: { type: "date", required: false },
};

function keyForm(visit: Visit, caller: Caller): Answer {
  const held = visit.context.internals.access.rolesOf(caller.proof.user);
  const choices = [...new Set(held)].filter((role) => !faultOf(role, "role"));
  const roles: Field = { name: "roles", label: "field.roles", hint: "field.roles.hint", choices };
  const fields = [NAME, choices.length > 0 && roles, EXPIRY, PASSWORD];
  return changeForm({ title: "keys.title", intro: "keys.intro", fields })(visit, caller);
}

export const KEY_PAGES: Pages = {
  keys: ownPage({
    show: keyForm,
    async submit(visit, caller) {
      const { key } = await createKey(visit.context, caller, visit.body);
      return visit.page(
        "keys.created",
        visit.paragraph("keys.created.intro"),
        html`<code class="secret" dir="ltr">${key}</code>\n`,
        links(visit.link("", "page.back")),
      );
    },
  }),
  "keys/remove": ownPage({
    show: toAccount,
    async submit(visit, { holder }) {
      await removeKey(visit.context, holder.id, visit.body);
      return visit.finish("", "keyRemoved");
    },
  }),
};
