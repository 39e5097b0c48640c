# A model built in Python: what a second repair crew is worth to a pumping station.
# The figures are invented.
import markovrel as mr

pumps = [mr.Component(f"pump {number}", mttf="4000 h", mttr="2 d") for number in (1, 2, 3)]
valve = mr.Component("valve", failure_rate="2500 FIT", mttr="8 h")
station = mr.series(valve, mr.k_of_n(2, *pumps))

for crews in (1, 2):
    solution = mr.solve(mr.Model(station, repair=[mr.Crews(crews)]))
    print(f"With {crews} crew{'s' if crews > 1 else ''}:")
    print(f"  availability   {solution.availability:.6f}")
    print(f"  downtime       {solution.unavailability * 8760:.2f} h a year")
    print(f"  MTBF           {solution.mtbf:,.0f} h")
    print(f"  R(1 y)         {solution.reliability_at('1 y'):.4f}")

evidence = solution.evidence("unavailability")
print(f"Method: {evidence.method}, {evidence.states} states")

plan = mr.plans.from_model(solution, ratio=3, alpha=0.1, beta=0.1)
print(f"To prove it, run until {plan.failures} failures.")
