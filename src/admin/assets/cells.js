import { h, keyOf } from "./dom.js";
import { recordsOf, tenantsOf } from "./opening.js";

const REACH = { yes: ["Yes", "good"], no: ["No", ""], depends: ["Depends", "warn"] };

/** Why a grant changes nothing. */
export const IDLE = {
  unasked: "No guard or rule that the console can see asks for this grant.",
  blocked:
    "Another guard or a rule refuses a user who holds only this role. The grant may still count together with another role.",
  needless: "The guards admit this role without this grant.",
  covered: "The role has this permission in another way.",
  ungrantable: "This path does not fill in the parameter of the role.",
};

const RULED = { all: "all, by rule", some: "some, by rule", none: "deny rule", denied: "denied by rule" };

/** What the rules on the row's resource give the role, and what a grant opens beyond them. */
function ruleMarks({ granted, through, ruled }, opens, role) {
  const isOpened = opens && (granted || through) && ruled?.gives !== "denied";
  return [
    isOpened && {
      short: "every record",
      tone: "warn",
      notes: [
        `A grant allows ${recordsOf(opens)}, ${tenantsOf(role)}, and every field, unless a deny rule applies.`,
      ],
    },
    ruled &&
      !(isOpened && ruled.gives === "some") && {
        short: RULED[ruled.gives],
        notes: ruled.rules.map((rule) => `This role is under ${rule}.`),
      },
  ].filter(Boolean);
}

function sourceOf(role, through) {
  const short = through.role !== role ? `via ${through.role}` : through.inCode ? "in code" : "wider grant";
  const place = through.inCode ? "in the app's code" : "in the directory";
  return { short, long: `${through.role} is granted ${through.action} on ${through.resource} ${place}.` };
}

/** `noteOf` gives the number under which a sentence stands below the grid. */
export function reachMark({ access, on = [] }, noteOf) {
  const [word, tone] = REACH[access];
  const sentences = on.map((what) => `It depends on ${what}.`);
  return h(
    "span",
    { class: `reach ${tone}`, title: sentences.join(" ") || undefined },
    word,
    on.length > 0 && h("sup", {}, sentences.map(noteOf).join(",")),
  );
}

/** A box stands where a grant may count, where there is one to remove, and where `keepsBox` says so. */
export function cell(role, row, at, { toggle, keepsBox, noteOf }) {
  const [{ granted, through, ruled }, effect, reach] = [row.cells[at], row.effects[at], row.reach?.roles[at]];
  const key = keyOf(role, row.action, row.resource);
  const source = effect === "covered" && through && sourceOf(role, through);
  const marks = ruleMarks(row.cells[at], row.opens, role);
  const shade = effect === "covered" ? "inherited" : !granted && ruled?.gives === "some" && "partly";
  const reason = source ? source.long : IDLE[effect];
  const isIdle = granted && reason !== undefined;
  const box =
    (granted || !reason || keepsBox(key)) &&
    h("input", {
      type: "checkbox",
      checked: granted,
      tabindex: -1,
      "aria-label": `${role}: ${row.action} ${row.resource}`,
      "aria-description":
        [reach && `Reaches it: ${reach.access}.`, reason, ...marks.flatMap(({ notes }) => notes)]
          .filter(Boolean)
          .join(" ") || undefined,
      "data-key": key,
      onchange: () => toggle(role, row, box),
    });
  return h(
    "td",
    { class: [shade, isIdle && "idle"].filter(Boolean).join(" ") || undefined },
    h(
      box ? "label" : "div",
      { class: "cell", title: reason },
      h("span", {}, box, reach && reachMark(reach, noteOf)),
      isIdle &&
        h(
          "small",
          { class: "warn" },
          effect === "blocked" ? "no effect alone" : "no effect",
          h("sup", {}, noteOf(reason)),
        ),
      source && h("small", {}, source.short),
      marks.map(({ short, tone, notes }) =>
        h("small", { class: tone, title: notes.join(" ") }, short, h("sup", {}, notes.map(noteOf).join(","))),
      ),
    ),
  );
}
