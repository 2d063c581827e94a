format_version: 1
model: {kernels: 1}
reference: {warm_up_minutes: 4}
detector: {up_threshold: 4, down_threshold: 4}
venue: {latency_ms: 0, maker_fee_bps: 2, taker_fee_bps: 5}
orders: {quantity: 100, duration_s: 40, every_s: 120, first_s: 10}
strategies:
  adaptive: {tactic: adaptive}
