import { init } from "../../src/index.js";

// Rules that meet one id in lower, upper and mixed case, on the user's side and on the record's.

export const UUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";
export const OTHER_UUID = "b1eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";

/** Lower, upper and mixed case. */
export const spellings = (id: string): string[] => [
  id,
  id.toUpperCase(),
  id.replace(/[a-f]/, (one) => one.toUpperCase()),
];

const MATCHES = [
  { audience: "*", when: "same(item.org, user.id)" },
  { audience: "*", when: "!same(user.id, item.org)" },
  { audience: "*", when: "item.org === user.id" },
  { audience: "*", when: "item.org !== user.id" },
  { audience: "*", when: "user.teams.includes(item.org)" },
  { audience: "*", when: "hasRole('editor@orgs/:org')" },
  { audience: "*", when: "!hasRole('editor@orgs/:org')" },
  { audience: "editor@orgs/:org", when: true },
];

const RULES = MATCHES.flatMap(({ audience, when }) => [
  [{ allow: audience, actions: "read", when }],
  [
    { allow: "*", actions: "read" },
    { deny: audience, actions: "read", when },
  ],
]);

/** Trials as `expectAgreement` takes them. */
export const idTrials = (id: string) =>
  RULES.flatMap((posts) => {
    const cansec = init({ resources: { posts } });
    return spellings(id).map((own) => {
      const user = { id: own, teams: [own], roles: [`editor@orgs/${own}`] };
      return {
        name: JSON.stringify({ posts, user }),
        filter: JSON.parse(JSON.stringify(cansec.filter(user, "read", "posts"))),
        idsAmong: (records) =>
          records.filter((item) => cansec.can(user, "read", "posts", item)).map(({ id }) => id),
      };
    });
  });

/** Makes the table `posts`, and gives its rows as the driver reads them. */
export async function fillOrgs({ query }, type: string, orgs: readonly string[]) {
  await query(`create table posts (id integer primary key, org ${type})`);
  await query(`insert into posts values (1, null), ${orgs.map((org, at) => `(${at + 2}, '${org}')`).join()}`);
  return query("select id, org from posts order by id");
}
