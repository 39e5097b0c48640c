# A pump and a valve that wear out, behind two power supplies that share one fitter.
# Try: markovrel solve wear_out.yaml --exponential --times "1 y"
name: Pump that wears out
parameters:
  pump_life: 6 y
components:
  pump:
    life: {weibull: {shape: 2.5, scale: pump_life}}
    age: 1 y
    repair_time: {lognormal: {median: 2 d, sigma: 0.6}}
  valve:
    life: {weibull: {shape: 1.5, mean: 20 y}}
    repair_time: {fixed: 8 h}
  supply:
    count: 2
    mttf: 2 y
    repair_time: {gamma: {shape: 3, mean: 3 d}}
repair:
  - {crews: 1, serves: [supply]}
system:
  series: [{parallel: [supply]}, pump, valve]
