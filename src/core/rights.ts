/** Something that spends steps, and throws when it has none left. */
export interface Budget {
  spend(steps: number): void;
}

/** What a condition may ask about one user. */
export interface UserRights {
  /** `params` fill in a scope such as `orgs/:org`. Gives `undefined` when one of them cannot. */
  hasRole(role: string, params: object): boolean | undefined;
  can(action: string, resource: string, item?: unknown): boolean;
}

export interface Rights {
  /** Reads the user's roles once, for any number of questions. Each question is paid for from the budget. */
  of(user: unknown, budget: Budget): UserRights;
}
