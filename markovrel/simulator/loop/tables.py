"""How compiled code reaches a row of each table: ``node_at(run, 3).down``."""

from markovrel.simulator import records
from markovrel.simulator.loop.native import table

timeline_at = table(records.Timeline)
match_at = table(records.Match)
clock_at = table(records.Clock)
node_at = table(records.Node)
use_at = table(records.Use)
network_at = table(records.Network)
vertex_at = table(records.Vertex)
unit_at = table(records.Unit)
queue_at = table(records.Queue)
shelf_at = table(records.Shelf)
reaction_at = table(records.Reaction)
member_at = table(records.Member)
duration_at = table(records.Duration)
state_at = table(records.State)
exit_at = table(records.Exit)
branch_at = table(records.Branch)
link_at = table(records.Link)
strike_at = table(records.Strike)
rest_at = table(records.Rest)
item_at = table(records.Item)
session_at = table(records.Session)
entry_at = table(records.Entry)
