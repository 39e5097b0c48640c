"""What to write in place of the keys that people guess."""

_STOCK = (
    "Spare parts on a shelf go under the top-level stocks, as in stocks: {pumps: {serves: [pump], "
    "size: 2, lead_time: 30 d}}. A spare that is installed is a member of a standby block."
)
_LAW = (
    "A law stands under life or repair_time, as in life: {weibull: {shape: 2.5, scale: 1000 h}} "
    "or repair_time: {lognormal: {median: 8 h, sigma: 1}}."
)
_DELAY = (
    "The wait before a repair can begin is a component's delay, as in delay: 8 h. "
    "The wait for a spare part is a stock's lead_time."
)
_SWITCH = (
    "It belongs in a redundant block, as in {parallel: {of: [a, b], coverage: 98%, switch_time: "
    "10 s, recovery: 5 min}}. The chance that a spare does not start is a standby's start_failure."
)
_COVERAGE = (
    "The chance that a failover works belongs in the block, as in {parallel: {of: [a, b], "
    "coverage: 98%}}. On a component, the share that diagnostics find at once is detected, and "
    "the share that a proof test finds is test_coverage."
)
_STATES = "A component that degrades has states, transitions and repairs."
_EFFECTS = (
    "One failure acts on another through the top-level effects, as in effects: "
    "[{when_down: cooling, stresses: [server], factor: 5}], or with fails in place of stresses."
)
_CREWS = "Crews go under the top-level repair, as in repair: [{crews: 2}]."
_SHOCK = "It goes under the top-level common_cause, as in common_cause: [{of: [a, b], beta: 5%}]."
_WORDS = (
    "Free text goes under the top-level about, or in the description of a component or block. "
    "A block's stands beside its kind, as in {parallel: [a, b], description: Feed pumps}."
)
_GUESSES = {
    _STOCK: "spares spare spare_parts stock stocks inventory shelf lead_time",
    _LAW: "weibull lognormal gamma shape scale eta distribution law wear_out",
    _DELAY: "logistic_delay logistics_delay logistic_time logistics mldt mld admin_delay "
    "administrative_delay call_out callout travel_time response_time repair_delay waiting_time",
    _SWITCH: "switchover switch_over switchover_time switching_time switch switch_time failover "
    "failover_time changeover changeover_time transfer_time recovery recovery_time reboot_time",
    _COVERAGE: "coverage fault_coverage coverage_factor failover_probability",
    _STATES: "degraded degradation derated multi_state",
    _EFFECTS: "depends_on dependency dependencies cascade triggers stress stresses when_down",
    _CREWS: "crew crews repairmen repairers technicians",
    _SHOCK: "ccf beta_factor",
    _WORDS: "comment comments note notes remark description source author project revision",
}
#: For each guess, in lower case and with underscores, where the thing is said.
ADVICE = {word: advice for advice, words in _GUESSES.items() for word in words.split()}
#: For each guess, the key that it stands for wherever that key is allowed.
RENAMED = {
    word: key
    for key, words in {
        "delay": _GUESSES[_DELAY],
        "switch_time": "switchover switch_over switchover_time switching_time failover_time "
        "changeover changeover_time transfer_time",
        "recovery": "recovery_time reboot_time",
        "coverage": "fault_coverage coverage_factor failover_probability",
        "modes": "failure_modes",
        "stocks": "stock inventory spare_parts",
        "size": "spares count quantity",
        "lead_time": "resupply resupply_time delivery_time turnaround",
        "dormancy": "dormancy_factor standby_factor",
        "start_failure": "fail_to_start failure_to_start",
        "description": "comment comments note notes remark",
        "outputs": "output",
    }.items()
    for word in words.split()
}
