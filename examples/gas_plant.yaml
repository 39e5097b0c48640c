# A small gas plant that has contracted to deliver 80 t/h. The figures are illustrative.
name: Gas plant
capacity_unit: t/h
demand: 80
parameters:
  compressor_size: 50
components:
  separator: {capacity: 120, mttf: 4 y, mttr: 24 h}
  compressor:                           # it fouls, and then carries 70% until it is washed
    count: 2
    capacity: compressor_size
    states: {clean: 100%, fouled: 70%, failed: 0%}
    transitions: [[clean, fouled, 1 / 2000 h], [clean, failed, 1 / 2 y], [fouled, failed, 1 / 1000 h]]
    repairs: [[fouled, clean, 1 / 12 h], [failed, clean, 1 / 72 h]]
  dryer: {count: 3, capacity: 40, mttf: 3000 h, mttr: 36 h}
  export_line: {capacity: 100, failure_rate: 0}    # a fixed limit
system:
  series:
    - separator
    - parallel: [compressor]
    - parallel: [dryer]
    - export_line
repair:
  - {crews: 1, serves: [compressor]}
test_plan: {ratio: 3, alpha: 0.1, beta: 0.1}
