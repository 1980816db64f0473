import { expect } from "vitest";
import { BOB, codeOf, OTHER, PASSWORD } from "./support.js";

/** Every flow once, as one person would meet them. */
export async function journey({ post, get, logIn, mail, status, signUp, resetToken, addTotp, newKey }) {
  const NEW = "robert@example.org";
  await signUp();
  const first = await logIn(BOB.toUpperCase(), PASSWORD, { remember: true });
  expect(await status(first.token)).toBe(200);
  const { body: renewed } = await post("refresh", { refreshToken: first.refreshToken }).expect(200);
  const other = await logIn(BOB);
  const { body: devices } = await get("devices", renewed.token).expect(200);
  expect(devices.items.map(({ current, remembered }) => [current, remembered])).toEqual([
    [false, false],
    [true, true],
  ]);
  await post("devices/end", { id: devices.items[0].id }, renewed.token).expect(200);
  expect(await status(other.token)).toBe(401);

  const { key } = await newKey(renewed.token);
  const { secret, recoveryCodes } = await addTotp(renewed.token);
  const { challenge } = await logIn(BOB);
  const { body: second } = await post("login/code", { challenge, code: codeOf(secret, 1) }).expect(200);
  const { body: third } = await post(
    "password",
    { password: PASSWORD, newPassword: OTHER },
    second.token,
  ).expect(200);
  expect([await status(renewed.token), await status(third.token), await status(key)]).toEqual([
    401, 200, 200,
  ]);

  await post("email", { password: OTHER, email: NEW }, third.token).expect(202);
  await post("email/confirm", { token: (await mail("change-email", NEW)).token }, third.token).expect(200);
  await mail("email-changed", BOB);
  expect(await status(key)).toBe(200);
  await post("login", { email: BOB, password: OTHER }).expect(401);

  await post("reset", { token: await resetToken(NEW), password: PASSWORD }).expect(200, {});
  expect([await status(third.token), await status(key)]).toEqual([401, 401]);
  const again = await logIn(NEW, PASSWORD, { remember: true });
  const { body: last } = await post("login/code", {
    challenge: again.challenge,
    code: recoveryCodes[0],
  }).expect(200);
  expect((await get("me", last.token)).body).toMatchObject({
    email: NEW,
    secondFactor: true,
    recoveryCodes: 9,
  });
  await post("logout", {}, last.token).expect(200);
  expect(await status(last.token)).toBe(401);
  await post("refresh", { refreshToken: last.refreshToken }).expect(401);
}
