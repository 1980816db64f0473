import Router, { type RouterContext } from "@koa/router";
import { type Cansec, getUser, init, type Refusal } from "cansec/koa";
import Koa from "koa";
import { expectTypeOf } from "vitest";

interface User {
  id: number;
  plan: string;
}

const cansec: Cansec<User> = init<User>({
  userFrom: (ctx) => ctx.state.user,
  onRefusal: (refusal: Refusal, ctx: Koa.Context) => ctx.throw(refusal.status),
  loader: {
    inferred: (ctx) => ctx.param("id") ?? ctx.params.id,
    async annotated(ctx: RouterContext, next: Koa.Next) {
      ctx.cansecurity.item = 1;
      await next();
    },
  },
});

const router = new Router<{ tenant: string }>();
router.get(
  "/:user",
  cansec.anyOf(
    cansec.restrictToSelf,
    cansec.restrictTo((user, ctx) => user.plan === ctx.params.plan),
  ),
  async (ctx) => {
    expectTypeOf(ctx.state.tenant).toBeString();
    expectTypeOf(cansec.getUser(ctx)).toEqualTypeOf<User | undefined>();
    expectTypeOf(getUser(ctx)).toBeUnknown();
    await cansec.clear(ctx);
  },
);
const app = new Koa<{ tenant: string }, { version: number }>();
app.use(cansec.validate).use(cansec.authorizer("rules.yaml")).use(router.routes());
cansec.assertGuarded(app);

// @ts-expect-error: not a User
cansec.can({ id: "1" }, "edit", "posts");
