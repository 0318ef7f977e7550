NAME          DIET
*   The cheapest meal: minimize 2 oats + 3 milk + 5 beans, with
*   oats + milk + 2 beans >= 6 (protein), 2 oats + milk + beans >= 8
*   (energy), oats + milk + beans <= 7 (bulk) and oats <= 3.
*   The minimum is 14, at (3, 1, 1).
ROWS
 N  COST
 G  PROTEIN
 G  ENERGY
 L  BULK
COLUMNS
    OATS      COST      2.0            PROTEIN   1.0
    OATS      ENERGY    2.0            BULK      1.0
    MILK      COST      3.0            PROTEIN   1.0
    MILK      ENERGY    1.0            BULK      1.0
    BEANS     COST      5.0            PROTEIN   2.0
    BEANS     ENERGY    1.0            BULK      1.0
RHS
    RHS       PROTEIN   6.0            ENERGY    8.0
    RHS       BULK      7.0
BOUNDS
 UP BOUND     OATS      3.0
ENDATA
