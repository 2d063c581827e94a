format_version: 1
data: {paths: market.tape}
events: {min_depth: 1, max_depth: 3}
model: {kernels: 1, bins: 2}
detector: {up_threshold: 4, down_threshold: 4}
reference: {days: 2, min_days: 1}
venue: {latency_ms: 2, maker_fee_bps: -0.1, taker_fee_bps: 0.4, fills: queue}
orders: {file: blotter.csv, clean_up_s: 20, first_day: 2024-01-03}
interval_ms: 500
subject: regime
controls: true
strategies:
  tracking: {schedule: adaptive_vwap, stance: {slices: 2}}
  adaptive: {tactic: adaptive, urgency: 4}
  blind:
    stance: {rest: true, band: 0.5, slices: 2, take_tight: true}
  regime:
    like: blind
    surge: {lead: 0.2}
    adverse: {offset_ticks: 1}
sensitivity: {pessimistic_fills: true, fitted_impact: true, latency_ms: 50}
tuning:
  budget: 2
  folds: 1
  space: {stance.band: [0.1, 0.3]}
