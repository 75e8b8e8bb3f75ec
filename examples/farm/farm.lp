\ A grain cooperative signs contracts and rents storage before the harvest, then sells what the fields give.
\ Quantities are in tonnes. The data are synthetic.
Maximize
 profit: 215 contract_wheat + 190 contract_barley + 455 contract_rape - 9000 silos - 900000
   + 170 spot_wheat + 150 spot_barley + 370 spot_rape
   + 200 stored_wheat + 178 stored_barley + 425 stored_rape
   - 290 bought_wheat - 255 bought_barley - 610 bought_rape
   + 120 feed
Subject To
 \ Each crop's harvest, with what is bought in, covers its contract and all else that is done with it.
 wheat: contract_wheat + spot_wheat + stored_wheat + fed_wheat - bought_wheat - harvest_wheat <= 0
 barley: contract_barley + spot_barley + stored_barley + fed_barley - bought_barley - harvest_barley <= 0
 rape: contract_rape + spot_rape + stored_rape - bought_rape - harvest_rape <= 0
 \ A silo holds 400 t until prices have risen.
 storage: stored_wheat + stored_barley + stored_rape - 400 silos <= 0
 \ The members' herds must be fed, at a fixed price.
 herds: fed_wheat + 0.9 fed_barley - feed >= 0
 buyers: contract_wheat + contract_barley + contract_rape <= 6500
Bounds
 silos <= 6
 \ The uncertain parameters, fixed at their means.
 harvest_wheat = 4000
 harvest_barley = 2600
 harvest_rape = 1200
 feed = 900
Generals
 silos
End
