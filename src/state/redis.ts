import { LIMITS } from "../core/limits.js";
import type { Attempt, Endings, Stamp, Store, Turn } from "../core/state.js";
import type { Command, RedisConnection } from "./redis-connection.js";

// Sets KEYS[1] to the present stamp for ARGV[1] ms. Neither its value nor its life goes down.
const END = `
local time = redis.call('TIME')
local stamp = math.max(time[1] * 1e6 + time[2], tonumber(redis.call('GET', KEYS[1]) or 0))
local keep = math.max(tonumber(ARGV[1]), redis.call('PTTL', KEYS[1]))
redis.call('SET', KEYS[1], string.format('%.0f', stamp), 'PX', string.format('%.0f', keep))`;

// Each counter has two sorted sets, of wrong passwords and of running attempts, scored by when they end.
const COUNTERS = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function add(key, id, ms)
  redis.call('ZADD', key, now + ms, id)
  if redis.call('PTTL', key) < tonumber(ms) then redis.call('PEXPIRE', key, ms) end
end`;

// ARGV: id, lease, then each counter's limit. Gives the ms until the lock ends, 0 for "go" or -1 for "busy".
const BEGIN = `${COUNTERS}
local turn = 0
for at = 1, #KEYS / 2 do
  local wrong, running, limit = KEYS[at * 2 - 1], KEYS[at * 2], tonumber(ARGV[at + 2])
  redis.call('ZREMRANGEBYSCORE', wrong, 0, now)
  redis.call('ZREMRANGEBYSCORE', running, 0, now)
  local count = redis.call('ZCARD', wrong)
  if count >= limit then
    turn = math.max(turn, redis.call('ZRANGE', wrong, -limit, -limit, 'WITHSCORES')[2] - now)
  elseif turn == 0 and count + redis.call('ZCARD', running) >= limit then
    turn = -1
  end
end
if turn == 0 then
  for at = 2, #KEYS, 2 do add(KEYS[at], ARGV[1], ARGV[2]) end
end
return turn`;

// ARGV: id, and for how many ms it counts as wrong.
const SETTLE = `${COUNTERS}
for at = 2, #KEYS, 2 do
  redis.call('ZREM', KEYS[at], ARGV[1])
  if ARGV[2] ~= '0' then add(KEYS[at - 1], ARGV[1], ARGV[2]) end
end`;

function script(source: string, keys: readonly string[], ...args: (string | number)[]): Command {
  return ["eval", source, String(keys.length), ...keys, ...args.map(String)];
}

/** The names and values of these keys are a stored format: later releases must read them. */
export class RedisStore implements Store {
  constructor(
    private readonly redis: RedisConnection,
    private readonly prefix: string,
  ) {}

  async stamp(): Promise<Stamp> {
    const [seconds, micros] = (await this.redis.ask(["time"])) as unknown[];
    return Number(seconds) * 1e6 + Number(micros);
  }

  async endings(account: string, ids: readonly string[]): Promise<Endings> {
    const keys = [this.accountKey(account), ...ids.map((id) => this.loginKey(account, id))];
    const [upTo, ...logins] = (await this.redis.ask(["mget", ...keys])) as unknown[];
    return { upTo: upTo ? Number(upTo) : undefined, ids: ids.filter((_id, at) => logins[at]) };
  }

  endLogin(account: string, id: string, _began: Stamp, keepMs: number): Promise<void> {
    return this.redis.insist(script(END, [this.loginKey(account, id)], Math.ceil(keepMs)));
  }

  endAccount(account: string, keepMs: number): Promise<void> {
    return this.redis.insist(script(END, [this.accountKey(account)], Math.ceil(keepMs)));
  }

  async beginAttempt(attempt: Attempt): Promise<Turn> {
    const limits = attempt.counters.map(({ limit }) => limit);
    const command = script(BEGIN, this.counterKeys(attempt), attempt.id, LIMITS.attemptLeaseMs, ...limits);
    const turn = Number(await this.redis.ask(command));
    if (turn === 0) return "go";
    return turn < 0 ? "busy" : { retryAfterMs: turn };
  }

  async settleAttempt(attempt: Attempt, wasWrong: boolean): Promise<void> {
    await this.redis.ask(
      script(SETTLE, this.counterKeys(attempt), attempt.id, wasWrong ? attempt.windowMs : 0),
    );
  }

  private accountKey(account: string): string {
    return `${this.prefix}ended:${account}`;
  }

  private loginKey(account: string, id: string): string {
    return `${this.accountKey(account)}:${id}`;
  }

  private counterKeys({ counters }: Attempt): string[] {
    return counters.flatMap(({ key }) => [`${this.prefix}wrong:${key}`, `${this.prefix}running:${key}`]);
  }
}
