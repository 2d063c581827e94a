# The AMZN study: seven frozen strategies, each day against a model of up to five days before it.
#   liquidity-regime backtest configs/amzn.yaml --data DAYS --out out/amzn
# docs/results.md has the figures, under "A hand-written strategy on AMZN".
# `blind` and `regime` are what `tune` made of amzn-tuning.yaml.
format_version: 1

events: {quiet_ms: 1}      # the data's clock ticks in milliseconds, and orders arrive whole

reference: {days: 5}

venue:
  # The book is sampled every 100 ms. A faster order would trade on a book that a sweep had
  # already outdated, which flatters any strategy that reacts to sweeps.
  latency_ms: 100
  maker_fee_bps: -0.065    # a rebate of 0.20 cents and a fee of 0.30 cents a share, at 305 dollars
  taker_fee_bps: 0.098

orders:                    # 77 windows a day, each bought and sold
  quantity: [200, 500, 1000]
  duration_s: 280
  every_s: 300
  first_s: 300

strategies:
  twap: {}
  vwap: {schedule: vwap}
  pov: {schedule: pov, participation: 0.1, stance: {lead: -0.1}}
  almgren_chriss: {schedule: almgren_chriss, urgency: 2}
  blind:                   # a baseline with its own tuned stance. `regime` without the signal is
                           # `regime_twin`, which the backtest adds
    stance: {rest: true, lead: 0.2, band: 1, slices: 3, offset_ticks: 1, take_spread_bps: 1}
  regime:
    stance: {rest: true, lead: 0.1, band: 1, slices: 5, offset_ticks: 1, take_spread_bps: 1.4}
    surge: {offset_ticks: 0}
    calm: {take_spread_bps: 0}
    pressure_threshold: 0.5
    adverse: {take_spread_bps: 2}
  placebo: {like: regime, signal: placebo}

tuning: {tuned_until: 2014-11-11}   # without --from, a backtest starts after this day
