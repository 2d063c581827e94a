# The demo: a synthetic market, in which the price follows each sweep.
format_version: 1

data:
  synthetic:
    days: 4
    impact_ticks: 1.5      # how far the price follows each sweep
    decay_per_s: 1
    plain_days: 3          # the last day gets a planted surge and a planted calm

reference:
  min_days: 3              # the plain days serve only as the reference

detector:
  false_alarms: 0.5        # per session and scope, when nothing changes

venue: {latency_ms: 1, maker_fee_bps: 0, taker_fee_bps: 0.3}

orders: {quantity: 500, duration_s: 110, every_s: 120, first_s: 60}

strategies:
  twap: {}                 # crosses the spread in ten slices
  blind:                   # rests near the same schedule, and ignores the signal
    stance: {rest: true, band: 0.5, slices: 5, retreat: false}
  regime:                  # set to suit this market
    like: blind
    pressure_threshold: 0.3
    adverse: {offset_ticks: 1}                      # sweeps move the price away: step ahead
    favourable: {offset_ticks: -3, retreat: true}   # they bring it to us: step back
    surge: {lead: 0.1}
  placebo: {like: regime, signal: placebo}
