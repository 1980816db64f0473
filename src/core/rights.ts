/** What a condition may ask about a user. */
export interface Rights {
  /** `params` fill in a scope such as `orgs/:org`. Gives `undefined` when one of them cannot. */
  hasRole(user: unknown, role: string, params: object): boolean | undefined;
  can(user: unknown, action: string, resource: string): boolean;
}
