import { randomBytes } from "node:crypto";

export const newStamp = (): string => randomBytes(12).toString("base64url");
