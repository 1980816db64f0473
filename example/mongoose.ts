import { init } from "cansec";
import { accounts } from "cansec/accounts";
import { openDirectory } from "cansec/directory";
import { passwordValidator } from "cansec/passwords";
import express from "express";
import mongoose from "mongoose";
import { sessionKey } from "./key.js";
import { printMail } from "./mail.js";
import { toLoginPage } from "./refusals.js";

const { MONGODB_URL, PORT = 3000 } = process.env;
if (!MONGODB_URL) {
  console.error("Set MONGODB_URL to a replica set, as in: mongodb://127.0.0.1/example?replicaSet=rs0");
  process.exit(1);
}
await mongoose.connect(MONGODB_URL);

const User = mongoose.model(
  "User",
  new mongoose.Schema({
    email: { type: String, required: true, unique: true, lowercase: true },
    passwordHash: { type: String, required: true },
    roles: { type: [String], default: ["member"] },
  }),
);
await User.init();

const findByEmail = (email: string) => User.findOne({ email });

// The users stay in the app's collection. The directory holds what that lacks: links, second factors, devices and keys.
const cansec = init({
  sessionKey,
  tokenCookie: true,
  directory: await openDirectory(mongoose.connection),
  validate: passwordValidator({ findUser: findByEmail }),
  onRefusal: toLoginPage,
});

const origin = `http://127.0.0.1:${PORT}`;
const app = express();
app.use(
  "/account",
  accounts(cansec, {
    baseUrl: `${origin}/account`,
    send: printMail,
    register: true,
    users: {
      findByEmail,
      findById: (id) => User.findById(id),
      create: (fields) => User.create(fields),
      update: (user, fields) => user.set(fields).save(),
    },
  }),
);
app.use(cansec.validate);
app.get("/me", cansec.restrictToRoles("member"), (req, res) => res.json(cansec.getUser(req)));
cansec.assertGuarded(app);

app.listen(Number(PORT), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Register at ${origin}/account/register, and then open ${origin}/me. Mail is printed here.`);
});
