-- Arguments: a whole request in which a format such as %d takes a random id, the largest id, and optionally a text
-- that every body must hold. Reading bodies slows wrk, so timed rounds go without it.
local template, largest
local threads = {}
wrong = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  template, largest = args[1], tonumber(args[2])
  math.randomseed(os.time())
  if args[3] then
    response = function(_, _, body)
      if not string.find(body, args[3], 1, true) then wrong = wrong + 1 end
    end
  end
end

function request()
  return string.format(template, math.random(largest))
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  for _, thread in ipairs(threads) do failed = failed + thread:get("wrong") end
  print(summary.requests, summary.duration, summary.bytes, latency:percentile(99), failed)
end
