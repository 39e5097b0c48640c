# A backbone network of 32 sites and 54 fibre links, which must keep three data centres connected.
# The network and its figures are invented. A link fails in proportion to its length in km.
name: National backbone

parameters:
  cuts_per_km: 0.004 /y
  splice_time: 14 h

components:
  alder_elm:       {failure_rate: 130 * cuts_per_km, mttr: splice_time}
  alder_birch:     {failure_rate: 150 * cuts_per_km, mttr: splice_time}
  birch_fir:       {failure_rate: 90 * cuts_per_km, mttr: splice_time}
  birch_cedar:     {failure_rate: 290 * cuts_per_km, mttr: splice_time}
  cedar_gorse:     {failure_rate: 180 * cuts_per_km, mttr: splice_time}
  cedar_dogwood:   {failure_rate: 210 * cuts_per_km, mttr: splice_time}
  dogwood_hazel:   {failure_rate: 100 * cuts_per_km, mttr: splice_time}
  elm_ivy:         {failure_rate: 80 * cuts_per_km, mttr: splice_time}
  elm_fir:         {failure_rate: 80 * cuts_per_km, mttr: splice_time}
  fir_juniper:     {failure_rate: 60 * cuts_per_km, mttr: splice_time}
  fir_gorse:       {failure_rate: 180 * cuts_per_km, mttr: splice_time}
  gorse_kapok:     {failure_rate: 230 * cuts_per_km, mttr: splice_time}
  gorse_hazel:     {failure_rate: 150 * cuts_per_km, mttr: splice_time}
  hazel_larch:     {failure_rate: 310 * cuts_per_km, mttr: splice_time}
  ivy_maple:       {failure_rate: 300 * cuts_per_km, mttr: splice_time}
  ivy_juniper:     {failure_rate: 70 * cuts_per_km, mttr: splice_time}
  juniper_nutmeg:  {failure_rate: 130 * cuts_per_km, mttr: splice_time}
  kapok_oak:       {failure_rate: 220 * cuts_per_km, mttr: splice_time}
  kapok_larch:     {failure_rate: 230 * cuts_per_km, mttr: splice_time}
  larch_pine:      {failure_rate: 170 * cuts_per_km, mttr: splice_time}
  maple_quince:    {failure_rate: 140 * cuts_per_km, mttr: splice_time}
  maple_nutmeg:    {failure_rate: 300 * cuts_per_km, mttr: splice_time}
  nutmeg_rowan:    {failure_rate: 110 * cuts_per_km, mttr: splice_time}
  nutmeg_oak:      {failure_rate: 90 * cuts_per_km, mttr: splice_time}
  oak_spruce:      {failure_rate: 140 * cuts_per_km, mttr: splice_time}
  oak_pine:        {failure_rate: 120 * cuts_per_km, mttr: splice_time}
  pine_teak:       {failure_rate: 60 * cuts_per_km, mttr: splice_time}
  quince_upas:     {failure_rate: 260 * cuts_per_km, mttr: splice_time}
  quince_rowan:    {failure_rate: 310 * cuts_per_km, mttr: splice_time}
  rowan_vine:      {failure_rate: 140 * cuts_per_km, mttr: splice_time}
  rowan_spruce:    {failure_rate: 310 * cuts_per_km, mttr: splice_time}
  spruce_willow:   {failure_rate: 140 * cuts_per_km, mttr: splice_time}
  spruce_teak:     {failure_rate: 120 * cuts_per_km, mttr: splice_time}
  teak_yew:        {failure_rate: 110 * cuts_per_km, mttr: splice_time}
  upas_aspen:      {failure_rate: 150 * cuts_per_km, mttr: splice_time}
  upas_vine:       {failure_rate: 150 * cuts_per_km, mttr: splice_time}
  vine_beech:      {failure_rate: 260 * cuts_per_km, mttr: splice_time}
  willow_cherry:   {failure_rate: 290 * cuts_per_km, mttr: splice_time}
  willow_yew:      {failure_rate: 170 * cuts_per_km, mttr: splice_time}
  yew_damson:      {failure_rate: 80 * cuts_per_km, mttr: splice_time}
  aspen_ebony:     {failure_rate: 250 * cuts_per_km, mttr: splice_time}
  aspen_beech:     {failure_rate: 160 * cuts_per_km, mttr: splice_time}
  beech_fig:       {failure_rate: 270 * cuts_per_km, mttr: splice_time}
  beech_cherry:    {failure_rate: 180 * cuts_per_km, mttr: splice_time}
  cherry_holly:    {failure_rate: 220 * cuts_per_km, mttr: splice_time}
  cherry_damson:   {failure_rate: 130 * cuts_per_km, mttr: splice_time}
  damson_lime:     {failure_rate: 110 * cuts_per_km, mttr: splice_time}
  ebony_fig:       {failure_rate: 130 * cuts_per_km, mttr: splice_time}
  fig_holly:       {failure_rate: 210 * cuts_per_km, mttr: splice_time}
  holly_lime:      {failure_rate: 140 * cuts_per_km, mttr: splice_time}
  birch_gorse:     {failure_rate: 80 * cuts_per_km, mttr: splice_time}
  maple_rowan:     {failure_rate: 230 * cuts_per_km, mttr: splice_time}
  pine_spruce:     {failure_rate: 150 * cuts_per_km, mttr: splice_time}
  beech_holly:     {failure_rate: 60 * cuts_per_km, mttr: splice_time}

system:
  network:
    terminals: [alder, teak, fig]
    links:
      - [alder, elm, alder_elm]
      - [alder, birch, alder_birch]
      - [birch, fir, birch_fir]
      - [birch, cedar, birch_cedar]
      - [cedar, gorse, cedar_gorse]
      - [cedar, dogwood, cedar_dogwood]
      - [dogwood, hazel, dogwood_hazel]
      - [elm, ivy, elm_ivy]
      - [elm, fir, elm_fir]
      - [fir, juniper, fir_juniper]
      - [fir, gorse, fir_gorse]
      - [gorse, kapok, gorse_kapok]
      - [gorse, hazel, gorse_hazel]
      - [hazel, larch, hazel_larch]
      - [ivy, maple, ivy_maple]
      - [ivy, juniper, ivy_juniper]
      - [juniper, nutmeg, juniper_nutmeg]
      - [kapok, oak, kapok_oak]
      - [kapok, larch, kapok_larch]
      - [larch, pine, larch_pine]
      - [maple, quince, maple_quince]
      - [maple, nutmeg, maple_nutmeg]
      - [nutmeg, rowan, nutmeg_rowan]
      - [nutmeg, oak, nutmeg_oak]
      - [oak, spruce, oak_spruce]
      - [oak, pine, oak_pine]
      - [pine, teak, pine_teak]
      - [quince, upas, quince_upas]
      - [quince, rowan, quince_rowan]
      - [rowan, vine, rowan_vine]
      - [rowan, spruce, rowan_spruce]
      - [spruce, willow, spruce_willow]
      - [spruce, teak, spruce_teak]
      - [teak, yew, teak_yew]
      - [upas, aspen, upas_aspen]
      - [upas, vine, upas_vine]
      - [vine, beech, vine_beech]
      - [willow, cherry, willow_cherry]
      - [willow, yew, willow_yew]
      - [yew, damson, yew_damson]
      - [aspen, ebony, aspen_ebony]
      - [aspen, beech, aspen_beech]
      - [beech, fig, beech_fig]
      - [beech, cherry, beech_cherry]
      - [cherry, holly, cherry_holly]
      - [cherry, damson, cherry_damson]
      - [damson, lime, damson_lime]
      - [ebony, fig, ebony_fig]
      - [fig, holly, fig_holly]
      - [holly, lime, holly_lime]
      - [birch, gorse, birch_gorse]
      - [maple, rowan, maple_rowan]
      - [pine, spruce, pine_spruce]
      - [beech, holly, beech_holly]
