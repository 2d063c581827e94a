# A first backtest on Tardis's free days. The quantity and the fees suit ETHUSDT futures.
#   liquidity-regime download binance-futures ETHUSDT --from 2024-01 --to 2024-03 --out eth/
#   liquidity-regime backtest configs/tardis.yaml --data eth/ --out out/eth
# It trades all 24 hours, which is slow on a busy market: docs/performance.md gives the time and the
# memory that a day of BTCUSDT takes. For a quicker run, add
#   data: {session: "13:00-17:00", tz: UTC}
format_version: 1

venue: {latency_ms: 20, maker_fee_bps: 2, taker_fee_bps: 5}

orders: {quantity: 10}

strategies:                                 # a starting point, not tuned
  twap: {}
  blind:
    stance: {rest: true, band: 0.5, slices: 5}
  regime:
    like: blind
    favourable: {offset_ticks: -10}
  placebo: {like: regime, signal: placebo}
