# What `backtest` chose for this data. Edit it, and run it with `liquidity-regime backtest
# THIS_FILE --out DIR`.

format_version: 1

data:
  paths: [../market.tape]

reference:
  # Each day's model is fitted on up to 20 days before it.
  days: 20

venue:
  # The latency is 1 ms, as the book shows every update.
  latency_ms: 1.0
  # A resting order pays a fee of 0 bps. That is a guess: set your own.
  maker_fee_bps: 0.0
  # A crossing order pays a fee of 0.3 bps. That is a guess: set your own.
  taker_fee_bps: 0.3

orders:
  # Trading covers only the last 1 of the 4 days.
  first_day: '2024-01-05'
  # Each parent is for 84, about 5% of the usual volume in its time.
  quantity: 84
  # It has 10 s, in which the market usually trades 6 times.
  duration_s: 10
  # A buy and a sell start every 20 s.
  every_s: 20
  # None starts in the first 10 s after the open.
  first_s: 10

# Every strategy is asked what to do every 0.5 s, and at each sweep.
interval_ms: 500

# adaptive is tested against twap, resting and taker, and against its own twin.
strategies:
  twap: {}
  resting: {stance: {band: 1.0, slices: 3, rest: true, offset_ticks: 1}}
  taker: {stance: {band: 1.0, slices: 5, take_tight: true}}
  adaptive: {tactic: adaptive}
