// `pg` gives an array of enums as its text, `{editor,superadmin}`, in which a search for "admin" must not succeed.
// Nor may it fail, or braces would get a real text past a deny. So where the text and the list differ, it throws.

/** JSON has this, and an array's text does not. */
export const JSON_MARK = '":';

/** An entry as PostgreSQL writes it in an array. */
export const asArrayEntry = (value: string): string =>
  /^(?:null)?$|[{}," \t\n\r\v\f\\]/i.test(value) ? `"${value.replace(/["\\]/g, "\\$&")}"` : value;

/** Whether `text.includes(value)` has another answer if the text is read as a list. */
export const isSearchAmbiguous = (text: string, value: string): boolean =>
  text.startsWith("{") &&
  text.endsWith("}") &&
  !text.includes(JSON_MARK) &&
  text.includes(value) !== `,${text.slice(1, -1)},`.includes(`,${asArrayEntry(value)},`);
