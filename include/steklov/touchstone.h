#pragma once

#include <steklov/reading.h>

#include <string>

namespace steklov {

/**
 * Writes S-parameters to a Touchstone 1.1 file, whole or not at all. For each frequency in Hz,
 * `columns` has the measurements of one load for each port mode, in their order.
 *
 * Each mode is one of the file's ports. A mode that does not propagate at some frequency has zeros
 * there. The values are conjugated, as the format's time goes as exp(i omega t). A name that ends
 * in .snp gets the number of modes for its n, and any other number there is an error. Returns the
 * name.
 */
std::string
write_touchstone(const std::string &path, const std::vector<double> &frequencies,
                 const std::vector<std::vector<Measurements<std::complex<double>>>> &columns);

} // namespace steklov
