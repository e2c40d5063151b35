"""Mathematics over GF(2): polynomials, Pauli operators and normal forms."""
