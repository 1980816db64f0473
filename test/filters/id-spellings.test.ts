import { MongoClient, ObjectId } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { toMongo, toSql } from "../../src/filters/index.js";
import { init } from "../../src/index.js";
import { MONGODB_URL } from "../support/services.js";
import { expectAgreement } from "./agreement.js";
import { ENGINES, uniqueName } from "./databases.js";
import { HEX } from "./generated.js";
import { fillOrgs, idTrials, OTHER_UUID, spellings, UUID } from "./id-spellings.js";

it.each([
  { audience: "*", when: "same(item.org, user.id)" },
  { audience: "editor@orgs/:org", when: true },
])("takes a UUID in capitals for the same id, and lets none past a deny: %j", ({ audience, when }) => {
  const { can } = init({
    resources: {
      posts: [
        { allow: audience, actions: "read", when },
        { allow: "*", actions: "create" },
        { deny: audience, actions: "create", when },
      ],
    },
  });
  for (const id of [UUID, UUID.toUpperCase()]) {
    const user = { id, roles: [`editor@orgs/${id}`] };
    const answers = (action) =>
      [...spellings(UUID), OTHER_UUID].map((org) => can(user, action, "posts", { org }));
    expect(answers("read")).toEqual([true, true, false, false]);
    expect(answers("create")).toEqual([false, false, false, true]);
  }
});

const COLUMNS = ENGINES.flatMap((engine) =>
  [engine.loose, engine.exact, ...(engine.dialect === "postgres" ? ["uuid"] : [])].map((type) => ({
    ...engine,
    type,
  })),
);

it.for(COLUMNS)(
  "toSql agrees with can about a UUID's spellings on $name, in $type",
  async (engine, { skip }) => {
    skip(Boolean(engine.skip));
    const database = await engine.open();
    onTestFinished(database.close);
    const records = await fillOrgs(database, engine.type, [...spellings(UUID), ...spellings(OTHER_UUID)]);
    const select = (filter) => {
      const { sql, values } = toSql(filter, { dialect: engine.dialect, columns: { org: "string" } });
      return database.query(`select id from posts where ${sql}`, values);
    };
    await expectAgreement(idTrials(UUID), select, { records });
  },
);

it.skipIf(!MONGODB_URL).each([UUID, HEX])("toMongo agrees with can about the spellings of %s", async (id) => {
  const client = new MongoClient(MONGODB_URL);
  const db = client.db(uniqueName());
  onTestFinished(() => db.dropDatabase().then(() => client.close()));
  const ids = [...spellings(id), OTHER_UUID, new ObjectId(HEX)];
  const orgs = [null, ...ids, ...ids.map((one) => [one]), ...ids.map((_id) => ({ _id }))];
  const posts = db.collection("posts");
  await posts.insertMany(orgs.map((org, at) => ({ id: at, org })));
  const records = await posts.find().sort({ id: 1 }).toArray();
  await expectAgreement(idTrials(id), (filter) => posts.find(toMongo(filter, { ObjectId })).toArray(), {
    records,
  });
});
