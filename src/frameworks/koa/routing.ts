import { type Dialect, expressPathsOf, pathOf, type Routing } from "../../core/routing.js";
import { guardOf } from "../../guards/guard.js";
import type { WarnOnce } from "../../support/warnings.js";
import type { KoaContext } from "./types.js";

/** What we read of @koa/router. */
export interface KoaRouter {
  readonly exclusive?: boolean;
  readonly stack: readonly KoaLayer[];
  match(
    path: string,
    method: string,
  ): { readonly route: boolean; readonly pathAndMethod: readonly KoaLayer[] };
}

export interface KoaLayer {
  readonly path: string | RegExp;
  readonly methods: readonly string[];
  readonly stack: readonly unknown[];
  readonly regexp: RegExp;
  readonly opts: { readonly strict?: boolean; readonly end?: boolean };
}

export function routerOf(holder: unknown): KoaRouter | undefined {
  // A guard only poses as a router.
  if (guardOf(holder)) return undefined;
  const router = (holder as { router?: KoaRouter } | undefined)?.router;
  return Array.isArray(router?.stack) ? router : undefined;
}

class KoaDialect implements Dialect {
  /** Koa's router uses the same path-to-regexp. */
  readonly router = "express5";
  readonly emptyParams = false;
  /** A mount and a prefixed `router.use` heed case even where routes do not, so another case may go elsewhere. */
  readonly caseSensitive = true;

  constructor(private readonly ctx: KoaContext) {}

  get strictSlash(): boolean {
    return [this.ctx, ...this.ctx.app.middleware].some((holder) =>
      routerOf(holder)?.stack.some(({ opts }) => opts.strict),
    );
  }
}

/** koa-mount keeps only its last prefix, and leaves that behind when the request goes on. */
function wholeReadings(path: string, whole: string, mountPath: unknown, warnOnce: WarnOnce): string[] {
  if (typeof mountPath !== "string" || path === whole) return [path];
  const mounted = mountPath.replace(/\/$/, "") + path;
  if (mounted === whole || mounted === `${whole}/`) return [whole];
  warnOnce(
    "koa-whole-path",
    "Below a second mount or a rewritten URL, Koa hides the whole path, so a rule or permission that needs it may refuse requests that it should allow. Mount it on the outer app.",
  );
  return [whole, mounted, path];
}

export function koaRouting(ctx: KoaContext, fullPath: boolean, warnOnce: WarnOnce): Routing {
  const { url, originalUrl, mountPath } = ctx;
  const dialect = new KoaDialect(ctx);
  // A mount at `/files/` leaves no slash in front.
  const relative = expressPathsOf(mountPath && !/^\/|^https?:\/\//i.test(url) ? `/${url}` : url);
  const [whole] = originalUrl === url ? relative : expressPathsOf(originalUrl);
  if (whole === undefined) return { sent: pathOf(originalUrl), paths: [], dialect };
  const paths = fullPath
    ? relative.flatMap((path) => wholeReadings(path, whole, mountPath, warnOnce))
    : relative;
  return { sent: whole, paths, dialect };
}
