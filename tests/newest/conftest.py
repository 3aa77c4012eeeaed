from importlib.util import find_spec

# simbench needs a newer pandapower than pandapipes allows, so only the second run of .ci/run has it.
collect_ignore_glob = [] if find_spec("simbench") else ["test_*.py"]
