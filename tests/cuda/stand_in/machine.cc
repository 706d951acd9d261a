#include "machine.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

namespace stand_in {
namespace {

void merge(Clock &clock, const Clock &other) {
  for (const auto &[stream, tick] : other)
    clock[stream] = std::max(clock[stream], tick);
}

} // namespace

thread_local int Machine::current_device = 0;

Machine &machine() {
  static Machine instance;
  return instance;
}

bool Machine::attempt(const std::function<void()> &body) {
  try {
    body();
    return true;
  } catch (const Fault &fault) {
    record.faults.emplace_back(fault.what());
    return false;
  }
}

void *Machine::allocate(const Side side, const std::size_t bytes) {
  const bool on_device = side == Side::device;
  if (used(side) + bytes > (on_device ? setup.memory : setup.pinned_memory) ||
      (on_device && bytes > setup.largest_block)) {
    ++record.n_refusals;
    return nullptr;
  }
  void *const address =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (address == MAP_FAILED)
    throw Fault("The host has no memory for the stand-in.");
  std::memset(address, 0xFF, bytes); // NaN as a number, and invalid as an index or a pointer.
  blocks[static_cast<char *>(address)] = {side, bytes};
  if (on_device) {
    mprotect(address, bytes, PROT_NONE);
    record.peak_memory = std::max(record.peak_memory, used(side));
    record.devices_with_memory.insert(current_device);
  }
  return address;
}

void Machine::release(const Side side, void *const address) {
  const auto block = blocks.find(static_cast<char *>(address));
  if (block == blocks.end() || block->second.side != side)
    throw Fault("A block is freed that was not allocated on that side.");
  synchronize_all();
  munmap(address, block->second.bytes);
  blocks.erase(block);
}

std::size_t Machine::used(const Side side) const {
  std::size_t bytes = 0;
  for (const auto &[address, block] : blocks)
    bytes += block.side == side ? block.bytes : 0;
  return bytes;
}

void Machine::protect(const int rights) const {
  for (const auto &[address, block] : blocks)
    if (block.side == Side::device)
      mprotect(address, block.bytes, rights);
}

void Machine::require(const Side side, const void *const address, const std::size_t bytes) const {
  auto block = blocks.upper_bound(static_cast<const char *>(address));
  if (block != blocks.begin() && (--block)->second.side == side) {
    const std::size_t offset =
        reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(block->first);
    if (offset <= block->second.bytes && bytes <= block->second.bytes - offset)
      return;
  }
  throw Fault(side == Side::device ? "A range lies outside device memory."
                                   : "A range lies outside pinned memory.");
}

void Machine::touch(const void *const address, const std::size_t bytes, const bool writes) {
  require(Side::device, address, bytes);
  const auto *const begin = static_cast<const char *>(address);
  for (const auto &[name, stream] : streams) {
    const auto known = running_clock->find(name);
    const std::size_t ordered = known == running_clock->end() ? 0 : known->second;
    for (auto access = stream.accesses.rbegin();
         access != stream.accesses.rend() && access->tick > ordered; ++access)
      if ((writes || access->writes) && begin < access->end && access->begin < begin + bytes)
        throw Fault("Two streams race for the same memory.");
  }
  streams.at(running_stream)
      .accesses.push_back({running_clock->at(running_stream), begin, begin + bytes, writes});
}

cudaStream_t Machine::create_stream() {
  void *const name = &stream_names.emplace_back();
  streams[name].device = current_device;
  return static_cast<cudaStream_t>(name);
}

void Machine::destroy_stream(cudaStream_t stream) {
  if (!find(stream).pending.empty())
    record.faults.emplace_back("A stream is destroyed with work that nobody waited for.");
  streams.erase(stream);
  host_clock.erase(stream);
}

Machine::Stream &Machine::find(cudaStream_t stream) {
  const auto found = streams.find(stream);
  if (found == streams.end())
    throw Fault("The default stream, or an unknown one, is used.");
  if (found->second.device != current_device)
    throw Fault("A stream is used while another device is current.");
  return found->second;
}

void Machine::enqueue(cudaStream_t stream, std::function<void()> work, const bool is_download) {
  Stream &queue = find(stream);
  merge(queue.clock, host_clock);
  ++queue.clock[stream];
  queue.pending.push_back({queue.clock, std::move(work), is_download});
  if (!is_download)
    return;
  std::size_t n_downloading = 0;
  for (const auto &[name, other] : streams)
    n_downloading += !other.pending.empty() && other.pending.back().is_download ? 1 : 0;
  record.most_streams_downloading = std::max(record.most_streams_downloading, n_downloading);
}

Clock Machine::now(cudaStream_t stream) {
  return find(stream).clock;
}

void Machine::wait(cudaStream_t stream, const Clock &clock) {
  merge(find(stream).clock, clock);
}

void Machine::run_until(const Clock &clock) {
  for (const auto &[name, tick] : clock) {
    const auto stream = streams.find(name);
    if (stream == streams.end())
      continue;
    auto &pending = stream->second.pending;
    while (!pending.empty() && pending.front().clock.at(name) <= tick) {
      const Operation operation = std::move(pending.front());
      pending.pop_front();
      run_until(operation.clock);
      running_stream = name;
      running_clock = &operation.clock;
      attempt(operation.work);
    }
  }
}

bool Machine::synchronize(const Clock &clock) {
  const std::size_t n_faults = record.faults.size();
  protect(PROT_READ | PROT_WRITE);
  run_until(clock);
  protect(PROT_NONE);
  merge(host_clock, clock);
  // With nothing pending, all that has run comes before all that will.
  if (std::all_of(streams.begin(), streams.end(),
                  [](const auto &stream) { return stream.second.pending.empty(); }))
    for (auto &[name, stream] : streams)
      stream.accesses.clear();
  return record.faults.size() == n_faults;
}

void Machine::synchronize_all() {
  Clock all;
  for (const auto &[name, stream] : streams)
    merge(all, stream.clock);
  synchronize(all);
}

} // namespace stand_in
