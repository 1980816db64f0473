import { Secret, TOTP } from "otpauth";
import { recordOfDevice } from "../../authentication/logins/login.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { findDevices } from "../../directory/accounts/devices.js";
import { addSecrets, removeSecrets, secretsOf, takeSecret } from "../../directory/accounts/secrets.js";
import type { Fields } from "../../support/fields.js";
import { newSecret } from "../../support/secrets.js";
import { type Caller, confirmPassword } from "../caller.js";
import type { Context } from "../context.js";
import { textIn } from "../fields.js";
import { rejection } from "../rejections.js";
import {
  checkCode,
  type RightCode,
  renewRecoveryCodes,
  stepOf,
  throttlingCodes,
} from "../second-factor/codes.js";
import { qrOf } from "../second-factor/qr.js";
import { removeFactor, TOTP_KIND, totpOf } from "../second-factor/state.js";
import { keepingThisDevice, type LoggedIn } from "./login.js";

export interface Enrolment {
  /** In base 32, to type in. */
  secret: string;
  uri: string;
  /** The `uri` as an SVG picture, in a `data:` URL for an `<img>`. */
  qr: string;
}

const SEED_BYTES = 20;

/** Nothing changes until `confirmTotp`. */
export async function beginTotp(context: Context, caller: Caller, body: Fields): Promise<Enrolment> {
  const { id, address, username } = caller.holder;
  await confirmPassword(context, caller, body);
  const seed = new Secret({ size: SEED_BYTES });
  const [details, expires] = [context.seeds.seal(id, seed.base32), Date.now() + ACCOUNT_LIMITS.enrolmentMs];
  await context.db.write(id, async (db) => {
    if (await totpOf(db, id)) throw rejection("second-factor-on");
    await removeSecrets(db, id, ["enrolment"]);
    await addSecrets(db, [{ hash: newSecret(), purpose: "enrolment", owner: id, expires, details }]);
  });
  // A colon divides the issuer from the account in the URI.
  const [issuer, label] = [context.name, address ?? username].map((text) => text.replaceAll(":", " "));
  const uri = new TOTP({ issuer, label, secret: seed }).toString();
  return { secret: seed.base32, uri, qr: qrOf(uri) };
}

/** The login that confirms goes on, and counts as having used the factor. The user's others end. */
export async function confirmTotp(
  context: Context,
  { holder, proof }: Caller,
  body: Fields,
): Promise<{ recoveryCodes: string[] }> {
  const { db: store, seeds, commit, mailer, revocations } = context;
  const [user_id, code] = [holder.id, textIn(body, "code")];
  const [enrolment] = await secretsOf(store.reader(), user_id, "enrolment");
  const seed = enrolment && seeds.open(user_id, enrolment.details);
  if (!enrolment || !seed) throw rejection("no-enrolment");
  const last_step = stepOf(seed, code);
  await throttlingCodes(context, user_id, async () => last_step !== undefined);
  if (last_step === undefined) throw rejection("wrong-code", 400);
  let recoveryCodes: string[] = [];
  await commit("addSecondFactor", user_id, async (db) => {
    if (!(await takeSecret(db, enrolment.hash))) throw rejection("no-enrolment");
    const { secret, keyId: key_id } = seeds.seal(user_id, seed);
    await db.insert("factors", [
      { user_id, kind: TOTP_KIND, secret, key_id, login_id: proof.login.id, last_step },
    ]);
    recoveryCodes = await renewRecoveryCodes(context, db, user_id);
    return {};
  });
  mailer.notify(holder.address, "second-factor-added");
  // They are refused from now on in any case. The codes are shown only once, so tidying up must not fail the answer.
  await findDevices(store.reader(), { user_id })
    .then((devices) =>
      Promise.all(
        devices
          .filter(({ id }) => id !== proof.login.id)
          .map((one) => revocations.revokeLogin(recordOfDevice(one))),
      ),
    )
    .catch(() => {});
  return { recoveryCodes };
}

async function confirmBothFactors(context: Context, caller: Caller, body: Fields): Promise<RightCode> {
  const code = textIn(body, "code");
  await confirmPassword(context, caller, body);
  if (!(await totpOf(context.db.reader(), caller.holder.id))) throw rejection("second-factor-off");
  const right = await checkCode(context, caller.holder.id, code, 400);
  if (!right) throw rejection("wrong-code", 400);
  return right;
}

export async function removeTotp(context: Context, caller: Caller, body: Fields): Promise<LoggedIn> {
  const { holder } = caller;
  const code = await confirmBothFactors(context, caller, body);
  async function change(): Promise<void> {
    await context.revocations.revokeById(holder.id);
    await context.commit("removeSecondFactor", holder.id, async (db) => {
      await code.spend(db);
      return (await removeFactor(db, holder.id)) && {};
    });
    context.mailer.notify(holder.address, "second-factor-removed");
  }
  return keepingThisDevice(context, caller, textIn(body, "password"), change);
}

export async function newRecoveryCodes(
  context: Context,
  caller: Caller,
  body: Fields,
): Promise<{ recoveryCodes: string[] }> {
  const { id } = caller.holder;
  const code = await confirmBothFactors(context, caller, body);
  let recoveryCodes: string[] = [];
  await context.commit("renewRecoveryCodes", id, async (db) => {
    await code.spend(db);
    recoveryCodes = await renewRecoveryCodes(context, db, id);
    return {};
  });
  return { recoveryCodes };
}
