# Where the tuning of amzn.yaml starts, and what it may change:
#   liquidity-regime tune configs/amzn-tuning.yaml --data DAYS --until 2014-11-11 --out tuned.yaml
# docs/results.md has the figures, under "A hand-written strategy on AMZN".
format_version: 1

events: {quiet_ms: 1}
reference: {days: 5}
venue: {latency_ms: 100, maker_fee_bps: -0.065, taker_fee_bps: 0.098}
orders: {quantity: [200, 500, 1000], duration_s: 280, every_s: 300, first_s: 300}

strategies:
  blind:
    stance: {rest: true, lead: 0.1, band: 0.7, slices: 3, offset_ticks: 1, take_spread_bps: 1.4}
  regime:
    like: blind
    pressure_threshold: 0.3
    adverse: {take_spread_bps: 2}

tuning:
  strategies: [blind, regime]
  budget: 24               # variants, for each of them
  folds: 2
  risk_aversion: 0.01      # a deviation of 5 bps is charged 0.25 bps
  space:
    stance.lead: [0, 0.1, 0.2]
    stance.band: [0.5, 0.7, 1]
    stance.slices: [2, 3, 5]
    stance.offset_ticks: [0, 1, 2]
    stance.take_spread_bps: [0.7, 1, 1.4, 2]
    pressure_threshold: [0.2, 0.3, 0.5]
    adverse.take_spread_bps: [null, 2, 3]
    favourable.take_spread_bps: [null, 0]
    favourable.offset_ticks: [null, 0, -2]
    surge.offset_ticks: [null, 0]
    calm.take_spread_bps: [null, 0]
