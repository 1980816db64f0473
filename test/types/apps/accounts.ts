import { init } from "cansec";
import { type AccountUsers, accounts } from "cansec/accounts";
import express from "express";
import mongoose from "mongoose";

const User = mongoose.model("User", new mongoose.Schema({ email: String, passwordHash: String }));
const [cansec, baseUrl, send] = [init(), "https://example.com/account", () => {}];

// The user's type comes from Mongoose's queries, which are no promises.
express().use(
  "/account",
  accounts(cansec, {
    baseUrl,
    send,
    users: {
      findByEmail: (email) => User.findOne({ email }),
      findById: (id) => User.findById(id),
      create: (fields) => User.create(fields),
      update: (user, fields) => user.set(fields).save(),
    },
  }),
);

interface Row {
  id: string;
  email: string;
}
const rows: Row[] = [];
const users: AccountUsers<Row> = {
  findByEmail: (email) => rows.find((row) => row.email === email),
  findById: async (id) => rows.find((row) => row.id === id),
  update: (user, fields) => Object.assign(user, fields),
};
accounts(cansec, { baseUrl, send, users });

// @ts-expect-error Links need a base.
accounts(cansec, { send });
