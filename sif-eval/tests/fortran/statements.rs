//! Each expected value follows from ANSI X3.9-1978, at X = 3 and Y = 4.

use sifopt_eval::{EvaluatorSettings, PartiallySeparable};

use crate::{CARDS, common, evaluator, value};

#[test]
fn arithmetic_follows_the_types() {
    assert_eq!(value("I = X; F = I / 2 + MOD(-7, I) + 2**(-I) + NINT(X - 0.5)"), 3.0);
    assert_eq!(value("REAL S; S = X / 30; F = S"), f64::from(0.1_f32));
    assert_eq!(value("F = X * 0.1"), 3.0 * f64::from(0.1_f32));
    assert_eq!(value("REAL*8 K; K = X / 30; F = K"), 0.1);
    assert_eq!(value("F = -X**2 + X**5 + 2**X**2"), -9.0 + 243.0 + 512.0);
    assert_eq!(value("I = X - 3; F = SIGN(1.0D0, DBLE(-I)) + ISIGN(2, I * (-1))"), 3.0);
    assert_eq!(value("I = 65536; I = I * I + 5; F = I"), 5.0);
    assert_eq!(value("F = MAX(X, Y, 1.0D0) + DIM(X, Y) + AINT(-X / 2) + IABS(-2)"), 5.0);
    assert_eq!(value("LOGICAL L; L = X < Y .NEQV. .NOT. X .GE. Y; F = 1; IF (L) F = 2"), 1.0);
}

#[test]
fn a_loop_counts_its_passes_at_the_start() {
    assert_eq!(value("N = 3; DO 10 I = 1, N; N = 100; 10 F = F + I; F = 10 * F + I"), 64.0);
    assert_eq!(value("DO 10 I = 5, 4; 10 F = 100; F = F + I"), 5.0);
    assert_eq!(
        value("DO 10, I = 9, 1, -4; DO 10 J = 1, 2; IF (J .EQ. 1) GO TO 10; F = F + I; 10 CONTINUE"),
        15.0
    );
    assert_eq!(value("DO T = 0, X, 0.75D0; F = F + T; END DO"), 7.5);
    assert_eq!(value("DO 10 I = 1. 5; F = DO10I"), 1.5);
    assert_eq!(value("DO WHILE (F .LT. 10); F = F + X; END DO"), 12.0);
    assert_eq!(value("DO I = 1, 9; IF (I == 2) CYCLE; IF (I > Y) EXIT; F = F + I; ENDDO"), 8.0);
}

#[test]
fn every_kind_of_branch_goes_the_right_way() {
    assert_eq!(value("IF (X .GT. Y) THEN; F = 1; ELSE IF (X .GT. 0) THEN; F = 2; ELSE; F = 3; END IF"), 2.0);
    assert_eq!(value("IF (X - 3) 1, 2, 3; 1 F = F + 1; 2 F = F + 10; 3 F = F + 100"), 110.0);
    assert_eq!(value("GO TO (1, 2, 3), INT(X); 1 F = F + 1; 2 F = F + 10; 3 F = F + 100"), 100.0);
    assert_eq!(value("GO TO (2, 3) INT(Y); F = 1; 2 F = F + 10; 3 F = F + 100"), 111.0);
    assert_eq!(value("ASSIGN 1 TO K; ASSIGN 2 TO K; GO TO K, (1, 2); 1 F = 1; 2 F = F + 10"), 10.0);
    assert_eq!(value("CALL S(*1, X, *2); 1 F = 1; 2 F = F + 10; END; SUBROUTINE S(*, A, *); RETURN 2"), 10.0);
}

#[test]
fn arguments_are_passed_by_reference() {
    let double = "END; SUBROUTINE S(A); REAL*8 A; A = 2 * A";
    assert_eq!(value(&format!("F = X; CALL S(F); CALL S((F)); CALL S(1.0D0); F = F + 1.0D0; {double}")), 7.0);
    let fill = "END; SUBROUTINE S(B, M); REAL*8 B(M, 0:*); M = 9; B(2, 1) = 7";
    assert_eq!(
        value(&format!("DIMENSION A(2, 4); M = 3; CALL S(A(1, 2), M); F = A(1, 4) + M; {fill}")),
        16.0
    );
    assert_eq!(
        value("F = G(X, G(Y, Y)) + G(X, X); END; REAL*8 FUNCTION G(A, B); REAL*8 A, B; G = A * B"),
        57.0
    );
}

#[test]
fn routines_can_be_arguments_and_have_entries() {
    let twice = "END; FUNCTION K(L); EXTERNAL L; K = L(L(2)); END; FUNCTION M(I); M = I * I";
    assert_eq!(value(&format!("EXTERNAL M; F = K(M); {twice}")), 16.0);
    let entries = "END; FUNCTION K(I); I = I + 1; ENTRY L(I); L = 10 * I";
    assert_eq!(value(&format!("F = K(1) + L(5); {entries}")), 70.0);
    assert_eq!(value("SQ(T) = T * T; H(T, Y) = SQRT(SQ(T) + SQ(Y)); F = H(Y, X)"), 5.0);
    assert_eq!(value("EXTERNAL SIN; F = SIN(X); END; REAL*8 FUNCTION SIN(A); SIN = 8"), 8.0);
}

#[test]
fn data_fills_arrays_by_columns() {
    let data = "PARAMETER (N = 2, P = N + 0.5); DIMENSION A(N, -1:1), K(2); DATA A / 1, N*P, 3*-4 /";
    assert_eq!(value(&format!("{data}; F = A(2, -1) + A(1, 0) + A(1, 1)")), 1.0);
    let loops = "DIMENSION A(2, 2); DATA ((A(I, J), J = I, 2), I = 1, 2), B / 1, 2, 3, 4 /, C / 5 /";
    assert_eq!(value(&format!("{loops}; F = 1000 * A(1, 2) + 100 * A(2, 2) + 10 * B + C")), 2345.0);
}

#[test]
fn shared_storage_lines_up_by_storage_units() {
    let block = "END; BLOCK DATA; COMMON /B/ I(2), J(2); DATA J / 5, 6 /";
    assert_eq!(value(&format!("COMMON /B/ D, K, L; F = 10 * K + L; {block}")), 56.0);
    assert_eq!(
        value("COMMON A, B; B = X; CALL S; F = A; END; SUBROUTINE S; REAL*8 V; COMMON // V(2); V(1) = V(2)"),
        3.0
    );
    assert_eq!(value("DIMENSION A(3), B(3); EQUIVALENCE (A(1), B(2)), (C, B(3)); A(2) = Y; F = C"), 4.0);
}

#[test]
fn strings_compare_with_blanks_added_and_output_is_dropped() {
    let same = "END; LOGICAL FUNCTION IS(A, B); CHARACTER*(*) A, B*2; IS = A .EQ. B";
    let body =
        "LOGICAL IS; CHARACTER S*4, T(2); DATA T / 'x', 'b' /; S = 'a' // T(2); IF (IS(S, 'abc')) F = LEN(S)";
    assert_eq!(value(&format!("{body}; {same}")), 4.0);
    assert_eq!(value("IF (LLT('A', CHAR(66))) F = ICHAR('A')"), 65.0);
    assert_eq!(value("WRITE (6, 1) X; PRINT *, 'A = ', Y; F = 1; 1 FORMAT (5HIT'S!, F9.2)"), 1.0);
}

#[test]
fn lines_are_in_fixed_form() {
    let padded = format!("{:72}12345678", "      f = x");
    let text =
        format!("{CARDS}C     F = 9\n{padded}\n* a comment\n     &  + 1 0 ! more\n\t1 * y\n 1 0\tend\n");
    assert_eq!(
        common::parse(&text).unwrap().evaluator(EvaluatorSettings::default()).value(&[3.0, 4.0]),
        43.0
    );
}

#[test]
fn saved_values_last_for_one_evaluation() {
    let counter =
        "END; FUNCTION K(); DIMENSION N(900); SAVE N; DATA N / 900*5 /; I = 700; N(I) = N(I) + 1; K = N(I)";
    let mut evaluator = evaluator(&format!("F = K(); F = F + K() + INT(X); {counter}"));
    for x in 0..20 {
        assert_eq!(evaluator.value(&[x.into(), 0.0]), f64::from(13 + x));
    }
}
