# Two pumps that wear out, one of them already old, in series with a valve.
# Try: markovrel solve wear_out --exponential --times "1 y"
name: Pumps that wear out
parameters:
  pump_life: 3 y
components:
  old_pump:
    life: {weibull: {shape: 2.5, scale: pump_life}}
    age: 2 y
    repair_time: {lognormal: {median: 2 d, sigma: 0.6}}
  new_pump:
    life: {weibull: {shape: 2.5, scale: pump_life}}
    repair_time: {lognormal: {median: 2 d, sigma: 0.6}}
  valve:
    life: {weibull: {shape: 1.5, mean: 20 y}}
    repair_time: {fixed: 8 h}
system:
  series: [{parallel: [old_pump, new_pump]}, valve]
