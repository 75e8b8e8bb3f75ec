\ Location and transport (Zeng and Zhao, 2013): three sites and three customers.
Minimize
 cost: 400 open_1 + 414 open_2 + 326 open_3 + 18 capacity_1 + 25 capacity_2 + 20 capacity_3
   + 22 ship_1_1 + 33 ship_1_2 + 24 ship_1_3
   + 33 ship_2_1 + 23 ship_2_2 + 30 ship_2_3
   + 20 ship_3_1 + 25 ship_3_2 + 27 ship_3_3
Subject To
 site_1: capacity_1 - 800 open_1 <= 0
 site_2: capacity_2 - 800 open_2 <= 0
 site_3: capacity_3 - 800 open_3 <= 0
 supply_1: ship_1_1 + ship_1_2 + ship_1_3 - capacity_1 <= 0
 supply_2: ship_2_1 + ship_2_2 + ship_2_3 - capacity_2 <= 0
 supply_3: ship_3_1 + ship_3_2 + ship_3_3 - capacity_3 <= 0
 customer_1: ship_1_1 + ship_2_1 + ship_3_1 - demand_1 >= 0
 customer_2: ship_1_2 + ship_2_2 + ship_3_2 - demand_2 >= 0
 customer_3: ship_1_3 + ship_2_3 + ship_3_3 - demand_3 >= 0
Bounds
 \ The uncertain parameters, fixed at their means.
 demand_1 = 226
 demand_2 = 294
 demand_3 = 240
Binaries
 open_1 open_2 open_3
End
