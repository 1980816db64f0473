import { endDevice } from "../flows/devices.js";
import { changeEmail, changePassword, confirmEmail, endOtherDevices } from "../flows/profile.js";
import { findLink } from "../one-time.js";
import { rejection } from "../rejections.js";
import { changeForm } from "./change.js";
import { EMAIL, NEW_PASSWORD, PASSWORD } from "./fields.js";
import { form } from "./forms.js";
import { ownPage, type Pages, toAccount } from "./page.js";
import { remember } from "./remember.js";

export const PROFILE_PAGES: Pages = {
  password: ownPage({
    show: changeForm({
      title: "password.title",
      intro: "password.intro",
      fields: [
        { ...PASSWORD, label: "field.currentPassword" },
        { ...NEW_PASSWORD, name: "newPassword" },
      ],
    }),
    async submit(visit, caller) {
      remember(visit, await changePassword(visit.context, caller, visit.body));
      return visit.finish("", "password");
    },
  }),
  email: ownPage({
    show: changeForm({
      title: "email.title",
      intro: "email.intro",
      fields: [
        { ...EMAIL, label: "field.newEmail", input: { ...EMAIL.input, autocomplete: "email" } },
        PASSWORD,
      ],
      submit: "forgot.submit",
    }),
    async submit(visit, caller) {
      await changeEmail(visit.context, caller, visit.body);
      return visit.finish("", "emailSent");
    },
  }),
  "email/confirm": ownPage({
    async show(visit, { holder }) {
      const token = visit.carried("token") ?? "";
      const { owner, details } = await findLink(visit.context, token, "change-email");
      if (owner !== holder.id) throw rejection("invalid-link");
      return visit.page(
        "email.confirm",
        visit.paragraph("email.confirm.intro", { email: details.address }),
        form(visit, { hidden: { token }, submit: "email.confirm" }),
      );
    },
    async submit(visit, caller) {
      await confirmEmail(visit.context, caller, visit.body);
      return visit.finish("", "email");
    },
  }),
  "devices/end": ownPage({
    show: toAccount,
    async submit(visit, caller) {
      await endDevice(visit.context, caller, visit.body);
      return visit.finish("", "device");
    },
  }),
  "devices/end-others": ownPage({
    show: changeForm({ title: "devices.endOthers", fields: [PASSWORD] }),
    async submit(visit, caller) {
      remember(visit, await endOtherDevices(visit.context, caller, visit.body));
      return visit.finish("", "devices");
    },
  }),
};
