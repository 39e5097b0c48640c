# A duty and a standby pump train, with one crew and a shelf of spare pumps.
# Find how many spares are worth keeping with
#   markovrel sweep pump_trains.yaml --vary shelf.size=0:3 --measures "downtime, fill_rate(shelf)"
# The figures are invented.
name: Pump trains

about:
  scope: From the suction header to the discharge header
  failure_definition: Neither train delivers

subsystems:
  train:
    count: 2
    description: A pump with its motor
    components:
      pump:  {mttf: 3000 h, mttr: 12 h, description: Exchanged whole for a spare}
      motor: {mttf: 9000 h, mttr: 48 h, delay: 8 h, description: Repaired in place by a contractor}
    system: {series: [pump, motor]}

system:
  standby: {of: [train], dormancy: 10%, start_failure: 1%}

repair:
  - {crews: 1, serves: [train.pump]}

stocks:
  shelf: {serves: [train.pump], size: 1, lead_time: 30 d}
