"""Phase II: parallel arms, a continuous outcome and the sigmoid Emax model."""
