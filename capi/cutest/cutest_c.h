/* CUTEst's C interface with indices from 0, on sifopt's library. */
#include "cutest.h"

@NAMES_FROM_0@
