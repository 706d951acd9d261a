#pragma once

#include <steklov/eigenmodes.h>

namespace steklov::internal {

/// A real problem has complex eigenvalues. The command then starts again with complex numbers.
class ComplexEigenvalues : public Error {
  using Error::Error;
};

} // namespace steklov::internal
