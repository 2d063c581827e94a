# The paper's method: one exponential, 14 bins, exponential volumes, the `intensity` test at 1.5
# and 0.5 with thresholds of 5, and a sweep of depth n counted n times. `fit` and `detect` take the
# same settings as `--preset original`.
#   liquidity-regime backtest configs/original-method.yaml --data DAYS --out out/original
format_version: 1

model: {preset: original}
detector: {preset: original}     # add `test: day-vs-day` for the paper's experiment
reference: {days: 1}             # the paper compares a day with one other

# The paper has no execution. These strategies only put its regimes to work, and are not tuned.
venue: {latency_ms: 100, maker_fee_bps: -0.065, taker_fee_bps: 0.098}
orders: {quantity: 500}
strategies:
  twap: {}
  blind:
    stance: {rest: true, band: 0.3}
  regime:
    like: blind
    surge: {lead: 0.2}
    calm: {band: 0.5}
