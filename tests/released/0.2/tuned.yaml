format_version: 1
data:
  paths:
  - market.tape
events:
  min_depth: 1
  max_depth: 3
model:
  kernels: 1
  bins: 2
detector:
  up_threshold: 4.0
  down_threshold: 4.0
reference:
  days: 2
  min_days: 1
venue:
  latency_ms: 2.0
  maker_fee_bps: -0.1
  taker_fee_bps: 0.4
  fills: queue
orders:
  clean_up_s: 20.0
  file: blotter.csv
interval_ms: 500.0
strategies:
  tracking:
    schedule: adaptive_vwap
    stance:
      slices: 2
  adaptive:
    urgency: 4.0
    tactic: adaptive
  blind:
    stance:
      band: 0.5
      slices: 2
      rest: true
      take_tight: true
  regime:
    stance:
      band: 0.5
      slices: 2
      rest: true
      take_tight: true
    surge:
      lead: 0.2
    adverse:
      offset_ticks: 1
subject: regime
controls: true
sensitivity:
  pessimistic_fills: true
  fitted_impact: true
  latency_ms:
  - 50.0
tuning:
  budget: 2
  folds: 1
  space:
    stance.band:
    - 0.1
    - 0.3
  tuned_until: '2024-01-04'
