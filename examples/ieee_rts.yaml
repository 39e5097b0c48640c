# The generation of the IEEE Reliability Test System (1979): 32 units against a year of hourly loads
# The figures are the IEEE's: Transactions on Power Apparatus and Systems 98(6), 1979.
name: IEEE Reliability Test System
capacity_unit: MW
components: ieee_rts_units.csv
system:
  parallel: [U400, U350, U197, U155, U100, U76, U50, U20, U12]
demand: {file: ieee_rts_load.csv}    # demand: 2850, the peak, gives the MTBF and a test plan too
