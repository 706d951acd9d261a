#pragma once

#include <stdexcept>

namespace steklov {

/**
 * What Steklov throws, in Release builds too. The message names the cause. A collective call
 * throws the same error on every MPI rank.
 */
class Error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/** A problem that was refused because it needs more memory or wider indices than there are. */
class TooLarge : public Error {
public:
  using Error::Error;
};

/** A problem in real numbers has complex eigenvalues. State it with complex numbers. */
class NeedsComplexNumbers : public Error {
public:
  using Error::Error;
};

} // namespace steklov
