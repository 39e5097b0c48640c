"""Small studies of each kind of behaviour, with figures from chains written apart from both
markovrel and the brute-force solver. Times are in hours.
"""

from typing import NamedTuple


class Study(NamedTuple):
    model: dict
    unavailability: float
    mtbf: float
    mttf: float


def _vote(k, **keys):
    return {"k_of_n": {"k": k, "of": ["unit"], **keys}}


_MODES = {"seal": {"mttf": 4000, "mttr": 6}, "bearing": {"mttf": 20_000, "mttr": 72}}
_TRAIN = {
    "components": {"pump": {"mttf": 3000, "mttr": 12}, "motor": {"mttf": 9000, "mttr": 48}},
    "system": {"series": ["pump", "motor"]},
}
_FAILOVER = {"coverage": 0.98, "switch_time": 10 / 3600, "recovery": 5 / 60}

STUDIES = {
    "coverage": Study(
        {
            "components": {"unit": {"mttf": 6000, "mttr": 1, "count": 3}},
            "system": {"parallel": {"of": ["unit"], **_FAILOVER}},
            "repair": [{"crews": 1}],
        },
        2.194103023e-6,
        2000.332027,
        2000,
    ),
    "delay": Study(
        {
            "components": {"unit": {"mttf": 2000, "delay": 8, "mttr": 4, "count": 3}},
            "system": _vote(2),
            "repair": [{"crews": 1}],
        },
        1.181628532e-4,
        56555.55556,
        57074.46809,
    ),
    "modes": Study(
        {
            "components": {"unit": {"modes": _MODES, "count": 2}},
            "system": {"parallel": ["unit"]},
            "repair": [{"crews": 1, "discipline": "fifo"}],
        },
        1.568100014e-4,
        333593.3641,
        335260.0307,
    ),
    "trains": Study(
        {
            "subsystems": {"train": {**_TRAIN, "count": 2}},
            "system": {"standby": {"of": ["train"], "dormancy": 0.1}},
        },
        4.744354335e-5,
        221355.7628,
        224514.8335,
    ),
    "load sharing": Study(
        {
            "components": {"unit": {"mttf": 5000, "mttr": 24, "count": 4}},
            "system": _vote(2, load_sharing=1.5),
        },
        1.907810427e-6,
        4233536.244,
        4292250.638,
    ),
    "effects": Study(
        {
            "components": {
                "server": {"mttf": 8000, "mttr": 4, "count": 2},
                "cooling": {"mttf": 1000, "mttr": 10},
            },
            "system": {"parallel": ["server"]},
            "effects": [
                {"when_down": "cooling", "stresses": ["server"], "factor": 5},
                {"when_down": "cooling", "fails": ["server.1"], "probability": 0.2},
            ],
        },
        1.258156282e-6,
        1589625.639,
        1592215.983,
    ),
    "stock": Study(
        {
            "components": {"unit": {"mttf": 8760, "mttr": 8, "count": 3}},
            "system": _vote(2),
            "stocks": {"shelf": {"serves": ["unit"], "size": 1, "lead_time": 720}},
        },
        1.369701958e-3,
        166402.9404,
        182311.2044,
    ),
}

COMPRESSOR = {
    "capacity": 50,
    "states": {"good": 1, "worn": 0.6, "failed": 0},
    "transitions": [
        ["good", "worn", 6.7e-4],
        ["worn", "failed", 2.12e-3],
        ["good", "failed", 7.4e-4],
    ],
    "repairs": [["worn", "good", 0.033], ["failed", "good", 0.048]],
}
# Apart from the others, because it is up while it meets its demand.
COMPRESSORS = Study(
    {
        "components": {"compressor": {**COMPRESSOR, "count": 2}},
        "system": {"parallel": ["compressor"]},
        "repair": [{"crews": 1, "discipline": "fifo"}],
        "demand": 80,
    },
    3.283431562e-2,
    643.1374171,
    644.1067717,
)
COMPRESSOR_OUTPUT = {"production_availability": 0.9871353165, "mean_capacity": 97.6076112}
