# Pumps that wear out. Renewing one in time is cheaper and quicker than repairing it.
name: Pump renewal
parameters:
  lead_age: 500 h
  pair_age: 500 h
components:
  lead:
    life: &life {weibull: {shape: 2.5, scale: 1000 h}}
    repair_time: &repair {lognormal: {sigma: 0.5, median: 20.0855369232 h}}
    repair_cost: 5000
    preventive: {at_age: lead_age, takes: &work {weibull: {shape: 3, scale: 8 h}}, cost: 1000}
  booster:
    count: 2
    life: *life
    repair_time: *repair
    repair_cost: 5000
    preventive: {at_age: pair_age, takes: *work, cost: 1000}
system: {series: [lead, {parallel: [booster]}]}
downtime_cost: 500
