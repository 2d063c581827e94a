# A regime stance and its controls, with the model and the impact fitted on earlier days.
data:
  synthetic: {seed: 2, days: 4, plain_days: 3, session: "09:30-09:45", levels: 5,
              sweeps_per_s: 0.3, surge: 4, volume_impact_ticks: 1}
model: {kernels: 1, bins: 2}
reference: {days: 2, min_days: 2}
detector: {false_alarms: 2}
venue: {latency_ms: 5, maker_fee_bps: 0, taker_fee_bps: 0.3}
orders: {quantity: 400, duration_s: 60, every_s: 180, first_s: 80, first_day: 2024-01-05}
strategies:
  vwap: {schedule: vwap, stance: {slices: 3}}
  regime:
    stance: {rest: true, band: 0.5, slices: 3}
    surge: {lead: 0.4, band: 0.1}
    calm: {band: 1}
    adverse: {offset_ticks: 1}
    favourable: {offset_ticks: -1}
  placebo: {like: regime, signal: placebo}
sensitivity: {latency_ms: 200}
