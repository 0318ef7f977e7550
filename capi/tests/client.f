C     A client in CUTEst's manner, which opens OUTSDIF.d itself.
C     SIFOPT_PROBLEM names can.sif, whose area at the start is 12 pi.
      PROGRAM CLIENT
      INTEGER STATUS, N, M
      DOUBLE PRECISION X( 2 ), XL( 2 ), XU( 2 ), Y( 2 ), CL( 2 )
      DOUBLE PRECISION CU( 2 ), C( 2 ), G( 2 ), F, PI
      REAL TIME
      LOGICAL EQUATN( 2 ), LINEAR( 2 )
      CHARACTER*10 PNAME, VNAMES( 2 ), CNAMES( 2 )
      PI = ACOS( - 1.0D0 )
      OPEN( 55, FILE = 'OUTSDIF.d', STATUS = 'OLD' )
      CALL CUTEST_CDIMEN( STATUS, 55, N, M )
      IF ( STATUS .NE. 0 .OR. N .NE. 2 .OR. M .NE. 2 ) STOP 1
      CALL CUTEST_CSETUP( STATUS, 55, 6, 11, N, M, X, XL, XU, Y, CL,
     &                    CU, EQUATN, LINEAR, 0, 2, 0 )
      IF ( LINEAR( 1 ) .OR. .NOT. LINEAR( 2 ) ) STOP 2
      CALL CUTEST_CNAMES( STATUS, N, M, PNAME, VNAMES, CNAMES )
      IF ( PNAME .NE. 'CAN' .OR. CNAMES( 2 ) .NE. 'SHAPE' ) STOP 3
      CALL CUTEST_COFG( STATUS, N, X, F, G, .TRUE. )
      IF ( ABS( F - 12 * PI ) + ABS( G( 2 ) - 4 * PI ) .GT. 1D-12 )
     &   STOP 4
      CALL CUTEST_CCF( STATUS, N, M, X, C )
      IF ( C( 2 ) .NE. - 5 .OR. XU( 1 ) .NE. 1D20 ) STOP 5
      CALL CUTEST_TIMINGS( STATUS, 'start', TIME )
      IF ( STATUS .NE. 0 ) STOP 6
      CALL CUTEST_CTERMINATE( STATUS )
      END
