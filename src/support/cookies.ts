import { cookie } from "./packages.cjs";

/** Each distinct value that a `Cookie` header has under this name. `cookie.parse` alone would give only the first. */
export function cookieValues(header: string | undefined, name: string): string[] {
  if (!header?.includes(name)) return [];
  return [...new Set(header.split(";").flatMap((pair) => cookie().parse(pair)[name] ?? []))];
}

/** A sibling subdomain can add a cookie of the same name, with a value of its choosing. So two count as none. */
export function soleCookie(header: string | undefined, name: string): string | undefined {
  const [value, other] = cookieValues(header, name);
  return other === undefined ? value : undefined;
}
