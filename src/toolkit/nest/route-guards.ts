import { badOption } from "../../core/errors.js";
import {
  isRoute,
  type Modules,
  metadataOf,
  methodsOf,
  type NestClass,
  prototypesOf,
  type RouteGuards,
} from "../../frameworks/nest/container.js";
import type { Middleware } from "../../frameworks/nest/types.js";
import { readGuard } from "../../guards/combinators.js";
import { type Guard, guardOf } from "../../guards/guard.js";
import { withValidate } from "../chain.js";
import type { Cansec } from "./cansec.js";
import { marksOn } from "./decorators.js";

/** The guards of every route, worked out when the app starts. */
export interface GuardTable extends RouteGuards {
  forHandler(controller: NestClass, handler: { readonly name: string }): readonly Middleware[] | undefined;
}

/** Nest may run no global guard for these: `@SubscribeMessage()`, `@MessagePattern()` and `@EventPattern()`. */
const MESSAGE_HANDLERS = ["websockets:message_mapping", "microservices:pattern"];

export const NOT_HTTP_FIX =
  "cansec guards only HTTP routes. Mark it @Public(), and check the caller yourself, as with cansec.authenticate(request).";

const read = (middleware: unknown): Guard => readGuard("@Restrict", middleware);

function needsUser({ shape }: Guard): boolean {
  if (shape.kind === "allOf") return shape.parts.some(needsUser);
  return shape.kind === "anyOf" ? shape.parts.every(needsUser) : shape.kind === "restriction";
}

/** How many guards at the start of a list refuse nobody. */
function passiveCount(guards: readonly unknown[]): number {
  const first = guards.findIndex((one) => read(one).shape.kind !== "passive");
  return first === -1 ? guards.length : first;
}

/** A guard is inherited always. `@Public()` speaks only for methods that its author saw, so no override or addition. */
function marksFor(type: NestClass, name: string) {
  const prototypes = prototypesOf(type);
  const owner = prototypes.findIndex((prototype) => Object.hasOwn(prototype, name));
  const fromBase = prototypes.toReversed();
  const onMethod = fromBase.map((prototype) => marksOn(prototype, name).sources);
  const isPublicMethod = marksOn(prototypes[owner] ?? {}, name).isPublic;
  return {
    levels: [...fromBase.map((prototype) => marksOn(prototype).sources), ...onMethod],
    hasOwnGuards: onMethod.flat().length > 0,
    isPublicMethod,
    isPublic: isPublicMethod || prototypes.slice(0, owner + 1).some((one) => marksOn(one).isPublic),
  };
}

export function nameOfHandler(type: NestClass, handler: { readonly name: string }): string | undefined {
  const methods = methodsOf(type);
  // A constructor may have bound it, or instrumentation wrapped it.
  const own = handler.name.replace(/^(?:bound )+/, "");
  return [...methods].find(([, method]) => method === handler)?.[0] ?? (methods.has(own) ? own : undefined);
}

/** For a handler that is no HTTP route, where no guard of ours can run. */
export function isOpenHandler(type: NestClass, name: string): boolean {
  const { isPublic, levels } = marksFor(type, name);
  return isPublic && levels.flat().length === 0;
}

/** Refuses what looks guarded and would not be. */
function checkOthers(type: NestClass, isController: boolean): void {
  for (const [name, method] of methodsOf(type)) {
    if (isController && isRoute(method)) continue;
    const { hasOwnGuards, levels } = marksFor(type, name);
    const takesMessages = MESSAGE_HANDLERS.some((key) => metadataOf(key, method));
    if (hasOwnGuards || (levels.flat().length > 0 && (takesMessages || !isController)))
      throw badOption(
        `@Restrict() applies to ${type.name}.${name}, which is not an HTTP route of a controller, so it would guard nothing. Take it off. Outside HTTP, check the caller yourself, as with cansec.authenticate(request).`,
      );
    if (takesMessages && !isOpenHandler(type, name))
      throw badOption(`${type.name}.${name} handles messages, and ${NOT_HTTP_FIX}`);
  }
}

const isClass = (value: unknown): value is NestClass => typeof value === "function" && "prototype" in value;

export function createGuardTable(
  cansec: Cansec,
  everywhere: readonly unknown[],
  modules: Modules,
): GuardTable {
  // Once each, since a function may open a rule file.
  const picked = new Map<unknown, unknown[]>();
  function resolve(source: unknown): unknown[] {
    if (typeof source !== "function" || guardOf(source)) return [source];
    const guards = picked.get(source) ?? [source(cansec)].flat();
    if (guards.length === 0) throw badOption("a function in @Restrict() or in `guards` gave no guard.");
    picked.set(source, guards);
    return guards;
  }
  const shared = everywhere.flat().flatMap(resolve);
  for (const guard of shared) readGuard("CansecModule.forRoot", guard);

  function chainFor(type: NestClass, name: string): Middleware[] {
    const { levels, isPublic, isPublicMethod } = marksFor(type, name);
    const lists = [shared, ...levels.map((sources) => sources.flatMap(resolve))];
    // A method's `allowStaleToken` or `setUnauthenticatedCode` is of no use after its class's guards.
    const passive = lists.flatMap((list) => list.slice(0, passiveCount(list)));
    const others = lists.flatMap((list) => list.slice(passiveCount(list)));
    const guards = others.map(read);
    const closing = guards.find((guard) => guard.name !== "login" && needsUser(guard));
    if (isPublicMethod && closing)
      throw badOption(
        `${type.name}.${name} is @Public(), but ${closing.name} applies to it, and @Public() lifts no guard. Move the guard to the routes that need it, or this route to another controller.`,
      );
    const isSettled = guards.some((guard) => needsUser(guard) || guard.shape.kind === "open");
    const byDefault = isSettled ? [] : [isPublic ? cansec.open : cansec.restrictToLoggedIn];
    const validate = cansec.validate as unknown as Middleware;
    return withValidate("@Restrict", validate, [...passive, ...byDefault, ...others]);
  }

  const chains = new Map<NestClass, Map<unknown, Middleware[]>>();
  for (const { controllers, providers } of modules.values()) {
    for (const type of [...controllers.values()].map(({ metatype }) => metatype).filter(isClass)) {
      checkOthers(type, true);
      const byNameOrMethod = new Map<unknown, Middleware[]>();
      for (const [name, method] of methodsOf(type)) {
        if (!isRoute(method)) continue;
        const chain = chainFor(type, name);
        byNameOrMethod.set(name, chain).set(method, chain);
      }
      chains.set(type, byNameOrMethod);
    }
    for (const { metatype, instance } of providers.values()) {
      const type = metatype ?? (instance && Object.getPrototypeOf(instance)?.constructor);
      if (isClass(type) && !chains.has(type)) checkOthers(type, false);
    }
  }

  return {
    of: (type, name) => chains.get(type)?.get(name) ?? [],
    forHandler: (type, handler) =>
      chains.get(type)?.get(handler) ?? chains.get(type)?.get(nameOfHandler(type, handler)),
  };
}
