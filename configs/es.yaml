# One file of Databento MBO, backtested as L3 with true queue positions. With a single day there
# is no earlier one to fit on, so the model is fitted on the day's first half hour.
#   liquidity-regime backtest configs/es.yaml --data ES.mbo.dbn.zst --out out/es
format_version: 1

reference: {warm_up_minutes: 30}

venue: {latency_ms: 1, maker_fee_bps: 0.06, taker_fee_bps: 0.06}

orders: {quantity: 10, duration_s: 110, every_s: 120, first_s: 0}

strategies:                # a starting point, not tuned
  twap: {}
  blind:
    stance: {rest: true, band: 0.5, slices: 5}
  regime:
    like: blind
    adverse: {lead: 0.5}
