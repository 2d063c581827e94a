# The default line-up and both volume schedules on a saved model, so that no fit can sway them.
data:
  synthetic: {seed: 1, days: 3, plain_days: 2, session: "09:30-09:50", levels: 5,
              sweeps_per_s: 0.2, impact_ticks: 1.5, decay_per_s: 1}
reference: {model: model.json}
detector: {up_threshold: 4, down_threshold: 4}
venue: {latency_ms: 2, maker_fee_bps: -0.1, taker_fee_bps: 0.4}
orders: {quantity: [300, 900], duration_s: 60, every_s: 240, first_s: 100}
strategies:
  twap: {stance: {slices: 4}}
  resting: {stance: {rest: true, band: 1, slices: 3, offset_ticks: 1}}
  taker: {stance: {band: 1, slices: 5, take_tight: true, take_spread_bps: 3}}
  tracking: {schedule: adaptive_vwap, stance: {slices: 4}}
  adaptive_placebo: {tactic: adaptive, signal: placebo}
  adaptive: {tactic: adaptive}
sensitivity: {fitted_impact: false}
