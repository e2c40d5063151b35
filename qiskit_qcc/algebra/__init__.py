"""Mathematics over GF(2): polynomials, Pauli operators, banded matrices and trellises."""
