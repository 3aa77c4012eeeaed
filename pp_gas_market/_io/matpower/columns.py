"""The columns of MATPOWER's matrices, and the constants that its `idx_` functions return."""


def _numbered(names: str) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), 1)}


# Counted from 1, as in the files.
COLUMNS = {
    "bus": _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "gen": _numbered(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 "
        "RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
    ),
    "branch": _numbered(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX PF QF PT QT MU_SF MU_ST "
        "MU_ANGMIN MU_ANGMAX"
    ),
    "dcline": _numbered(
        "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 MU_PMIN MU_PMAX "
        "MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"
    ),
    "gencost": _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
COLUMNS["dclinecost"] = COLUMNS["gencost"]

PQ, PV, REF, NONE = 1, 2, 3, 4
PW_LINEAR, POLYNOMIAL = 1, 2


def _moved(columns: dict[str, int], first: int, last: int, after: int) -> dict[str, int]:
    """The same, with the columns `first` to `last` listed right after the column `after`."""
    return dict(sorted(columns.items(), key=lambda item: after + 0.5 if first <= item[1] <= last else item[1]))


# In the order of each function's outputs, which is still that of the columns in version 1.
INDEX_FUNCTIONS = {
    "idx_bus": {"PQ": PQ, "PV": PV, "REF": REF, "NONE": NONE, **COLUMNS["bus"]},
    "idx_gen": _moved(COLUMNS["gen"], 22, 25, after=10),
    "idx_brch": _moved(COLUMNS["branch"], 14, 19, after=11),
    "idx_cost": {"PW_LINEAR": PW_LINEAR, "POLYNOMIAL": POLYNOMIAL, **COLUMNS["gencost"]},
}
