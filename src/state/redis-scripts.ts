export type Command = [name: string, ...args: string[]];

// A cluster sends a script to the primary that has its first key. That is all that these two are for.
export const READ = "return redis.call('MGET', unpack(KEYS))";
export const TIME = "return redis.call('TIME')";

// Three facts about Redis shape the other scripts:
// - The volatile-* policies evict any key that has a TTL. So ours have none, and `RedisExpiries` deletes them.
// - A full Redis judges a script by its first write: if that one needs no memory, all the others pass too.
// - While a slot migrates, a script may not touch a key that it has deleted. So only a last step empties a key.

const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

// The PEXPIRE lets it through when Redis is full, since a revocation that is not stored admits. SET removes the TTL.
const raise = (value: string): string => `
local value = math.max(${value}, tonumber(redis.call('GET', KEYS[1]) or 0))
redis.call('PEXPIRE', KEYS[1], '1000000000000')
redis.call('SET', KEYS[1], string.format('%.0f', value))`;

// Raises KEYS[1] to the stamp ARGV[1].
export const END_USER = raise("tonumber(ARGV[1])");

// Raises KEYS[1] to the time ARGV[1] ms from now. Releases before 2.0.0 wrote 1, and had that time in the TTL.
export const END_LOGIN = NOW + raise("now + tonumber(ARGV[1]), now + redis.call('PTTL', KEYS[1])");

// A counter is a sorted set, scored by when each member ends. A running attempt has that time negated.
// ARGV: id, lease, then each counter's limit. Gives the ms until the lock ends, 0 for "go" or -1 for "busy".
// The ZADD fails when Redis is full.
export const BEGIN = `${NOW}
local turn = 0
for at, key in ipairs(KEYS) do
  local limit = tonumber(ARGV[at + 2])
  redis.call('ZADD', key, -(now + ARGV[2]), ARGV[1])
  redis.call('ZREMRANGEBYSCORE', key, -now, now)
  if redis.call('ZCARD', key) > limit then
    local unlocks = tonumber(redis.call('ZRANGE', key, -limit, -limit, 'WITHSCORES')[2])
    if unlocks > 0 then turn = math.max(turn, unlocks - now) elseif turn == 0 then turn = -1 end
  end
end
if turn ~= 0 then
  for _, key in ipairs(KEYS) do redis.call('ZREM', key, ARGV[1]) end
end
return turn`;

// ARGV: id, and for how many ms it counts as wrong.
// Only a counter from before 2.0.0 has a TTL. An ACL of that time lacks PERSIST, and the counter then ends with its TTL.
export const SETTLE = `${NOW}
for _, key in ipairs(KEYS) do
  if ARGV[2] == '0' then
    redis.call('ZREM', key, ARGV[1])
  else
    redis.call('ZREM', key, '')
    redis.call('ZADD', key, now + ARGV[2], ARGV[1])
    if redis.call('PTTL', key) > 0 then redis.pcall('PERSIST', key) end
  end
end`;

// The schedule is a sorted set of keys' names, scored by when to look at each again.
// ARGV: a claim to drop from it, or 0, and then pairs of a name and a wait in ms.
export const SCHEDULE = `${NOW}
redis.call('ZREM', KEYS[1], '')
for at = 2, #ARGV, 2 do redis.call('ZADD', KEYS[1], now + ARGV[at + 1], ARGV[at]) end
redis.call('ZREMRANGEBYSCORE', KEYS[1], ARGV[1], ARGV[1])`;

// Claims up to ARGV[1] names that are due, by putting them off for ARGV[2] ms. Gives the claim, and then the names.
// The claim is their new score, which no other name has, since only claims are not whole.
export const CLAIM = `${NOW}
local first = redis.call('ZRANGE', KEYS[1], 0, ARGV[1] - 1, 'WITHSCORES')
local claimed = {string.format('%.1f', now + ARGV[2] + 0.5)}
for at = 1, #first, 2 do
  if tonumber(first[at + 1]) > now then break end
  if at == 1 then redis.call('ZREM', KEYS[1], '') end
  redis.call('ZADD', KEYS[1], claimed[1], first[at])
  table.insert(claimed, first[at])
end
return claimed`;

// Deletes KEYS[1] if it has ended, and gives the ms that it has left. A server of an earlier release may have prolonged it.
const expire = (ends: string): string => `${NOW}
local function score(at) return math.abs(tonumber(redis.call('ZRANGE', KEYS[1], at, at, 'WITHSCORES')[2] or 0)) end
local left = math.max(${ends} - now, redis.call('PTTL', KEYS[1]), 0)
if left == 0 then redis.call('DEL', KEYS[1]) end
return left`;

export const EXPIRE_LOGIN = expire("tonumber(redis.call('GET', KEYS[1]) or 0)");
export const EXPIRE_COUNTER = expire("math.max(score(0), score(-1))");

export function script(source: string, keys: readonly string[], ...args: (string | number)[]): Command {
  return ["eval", source, String(keys.length), ...keys, ...args.map(String)];
}

export function firstKeyOf(command: Command): string | undefined {
  if (command[0] === "eval") return command[3];
  return command[0] === "mget" ? command[1] : undefined;
}
