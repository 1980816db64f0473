import { createHmac } from "node:crypto";
import { IncomingMessage, ServerResponse } from "node:http";
import { Socket } from "node:net";
import { KEY } from "../support/users.js";

export const encode = (part) =>
  Buffer.from(typeof part === "string" ? part : JSON.stringify(part)).toString("base64url");

/** Signs what a JWT library would refuse to. */
export function forge(payload, header = { alg: "HS256" }, key = KEY, hash = "sha256") {
  const signed = `${encode(header)}.${encode(payload)}`;
  return `${signed}.${createHmac(hash, key).update(signed).digest("base64url")}`;
}

/** Runs `validate` on Node's own objects, with no parser in the way that would refuse a header first. */
export function authenticate(cansec, { Authorization: authorization }) {
  const req = Object.assign(new IncomingMessage(new Socket()), {
    method: "GET",
    url: "/",
    headers: { authorization },
  });
  const res = new ServerResponse(req);
  let isAtOnce = true;
  const answer = new Promise((resolve, reject) => {
    const header = () => res.getHeader("X-CS-Auth");
    res.end = () =>
      resolve({ status: res.statusCode, user: cansec.getUser(req), header: header(), isAtOnce });
    cansec.validate(req, res, (error) => (error ? reject(error) : res.end()));
  });
  isAtOnce = false;
  return answer;
}
