format_version: 1
events: {quiet_ms: 1}
reference: {days: 5}
venue: {latency_ms: 100, maker_fee_bps: -0.065, taker_fee_bps: 0.098}
orders: {quantity: [200, 500, 1000], duration_s: 280, every_s: 300, first_s: 300}
strategies:
  twap: {}
  vwap: {schedule: vwap}
  pov: {schedule: pov, participation: 0.1, stance: {lead: -0.1}}
  almgren_chriss: {schedule: almgren_chriss, urgency: 2}
  blind:
    stance: {rest: true, lead: 0.1, band: 0.7, slices: 3, offset_ticks: 1, take_spread_bps: 1}
  regime:
    stance: {rest: true, lead: 0.1, band: 0.7, slices: 3, offset_ticks: 1, take_spread_bps: 1}
    pressure_threshold: 0.3
    adverse: {take_spread_bps: 2}
  placebo: {like: regime, signal: placebo}
