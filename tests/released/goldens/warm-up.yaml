# A lone day, whose first minutes teach the adaptive tactic. The blotter has overlaps and a limit.
data:
  synthetic: {seed: 3, days: 1, plain_days: 0, session: "09:30-10:10", levels: 5,
              sweeps_per_s: 0.2, impact_ticks: 1.5, decay_per_s: 1}
model: {kernels: 1}
reference: {warm_up_minutes: 25}
detector: {up_threshold: 4, down_threshold: 4}
venue: {latency_ms: 1, maker_fee_bps: 0.1, taker_fee_bps: 0.5, fills: pessimistic}
orders: {file: blotter.csv}
strategies:
  pov: {schedule: pov, participation: 0.05, stance: {slices: 3}}
  hurried: {schedule: almgren_chriss, urgency: 3, stance: {rest: true, slices: 3, patience_s: 10}}
  adaptive: {tactic: adaptive, urgency: 4}
