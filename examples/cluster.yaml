# A server cluster with imperfect failover, where a third node makes things worse.
# Every node that fails interrupts the service, so more nodes mean more interruptions. See it with
#   markovrel sweep cluster.yaml --vary nodes=1:5
# The figures are invented.
name: Server cluster

parameters:
  nodes: 3

components:
  node: {mttf: 6000 h, mttr: 1 h, count: nodes, description: Application server}

system:
  parallel:
    of: [node]
    coverage: 98%        # the share of failures that the cluster rides through
    switch_time: 10 s    # the interruption when it does
    recovery: 5 min      # the restart when it does not

repair:
  - crews: 1
