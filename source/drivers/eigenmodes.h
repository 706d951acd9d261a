#pragma once

#include <steklov/eigenmodes.h>

namespace steklov::internal {

/// A real problem has complex eigenvalues.
class ComplexEigenvalues : public Error {
  using Error::Error;
};

} // namespace steklov::internal
