import type { Answer } from "../../site/answers.js";
import type { Caller } from "../caller.js";
import { type Form, form, links } from "./forms.js";
import type { TextKey } from "./texts.js";
import type { Visit } from "./visit.js";

export interface Change extends Partial<Form> {
  readonly title: TextKey;
  readonly intro?: TextKey;
}

/** The page of one change to the account. Its button repeats its title, unless it has other words. */
export const changeForm =
  ({ title, intro, ...rest }: Change) =>
  (visit: Visit, { account, owesSecondFactor }: Caller): Answer =>
    visit.page(
      title,
      intro && visit.paragraph(intro),
      form(visit, { submit: title, account: account.address ?? account.username, ...rest }),
      links(owesSecondFactor ? visit.link("logout", "logout.title") : visit.link("", "page.back")),
    );
