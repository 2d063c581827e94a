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
  file: blotter.csv

# Every strategy is asked what to do every 0.5 s, and at each sweep.
interval_ms: 500

# adaptive is tested against twap, resting and taker, and against its own twin.
strategies:
  twap: {}
  resting: {stance: {band: 1.0, slices: 3, rest: true, offset_ticks: 1}}
  taker: {stance: {band: 1.0, slices: 5, take_tight: true}}
  adaptive: {tactic: adaptive}
