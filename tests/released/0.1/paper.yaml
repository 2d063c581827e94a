format_version: 1
data: {session: "00:00-24:00", tz: UTC}
reference: {model: paper-model.json}
detector: {up_threshold: 8, down_threshold: 8}
venue: {latency_ms: 5, maker_fee_bps: 2, taker_fee_bps: 5}
orders: {quantity: 0.004, duration_s: 2, every_s: 12, first_s: 0}
interval_ms: 100
strategies:
  regime: {stance: {rest: true, band: 0.5, slices: 2}, surge: {lead: 0.1}}
