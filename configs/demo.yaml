# The demo: a synthetic market, in which the price follows each sweep.
format_version: 1

data:
  synthetic:
    days: 5
    plain_days: 3          # the last two days each get a planted surge and a planted calm

reference:
  days: 3
  rolling: false           # the three plain days are the reference of both later ones

detector:
  false_alarms: 0.5        # per session and scope, when nothing changes

venue: {latency_ms: 1, maker_fee_bps: 0, taker_fee_bps: 0.3}

orders: {quantity: 500, duration_s: 110, every_s: 120, first_s: 60}

strategies:
  twap: {}                 # crosses the spread in ten slices
  blind:                   # rests near the same schedule, and ignores the signal
    stance: {rest: true, band: 0.3}
  regime:
    like: blind
    surge: {lead: 0.1}
    adverse: {lead: 0.6}               # sweeps are lifting the price we pay: buy now
    favourable: {rest: false}          # they are coming our way: let them
  placebo: {like: regime, signal: placebo}
