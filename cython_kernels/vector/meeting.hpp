// An exchange among the ranks of one node, through memory that they share.
//
// Each rank posts its array, copies its stretches from the others' as they post theirs, and then
// waits until they have copied from its own. The counters only ever rise, so nothing is reset.
#pragma once

#include <sched.h>

#include <atomic>
#include <cstring>
#include <vector>

#include "calls.hpp"

namespace parales {

// At the start of each rank's shared memory, which is zero at first.
struct Counters {
  alignas(128) std::atomic<std::uint64_t> posted;
  alignas(128) std::atomic<std::uint64_t> collected;
};

struct Stretch {
  const Counters* giver;
  const char* source;
  char* target;
  Size bytes;
};

struct Meeting {
  Counters* own;
  std::vector<Stretch> incoming;
  std::vector<const Counters*> takers;
  // Called now and then in a long wait. The awaited rank may itself wait for a message of ours
  // that MPI has yet to send.
  void (*nudge)(void*);
  void* context;

  void await(const std::atomic<std::uint64_t>& counter, std::uint64_t turn) const {
    constexpr unsigned SPINS = 100, YIELDS_PER_NUDGE = 1000;
    for (unsigned tries = 1; counter.load(std::memory_order_acquire) < turn; ++tries) {
#if defined(__x86_64__)
      __builtin_ia32_pause();
#endif
      if (tries > SPINS) sched_yield();  // there may be more ranks than cores
      if (tries % YIELDS_PER_NUDGE == 0) nudge(context);
    }
  }
};

inline void post(const Arguments& arguments) {
  arguments.meeting->own->posted.fetch_add(1, std::memory_order_release);
}

inline void collect(const Arguments& arguments) {
  const Meeting& meeting = *arguments.meeting;
  const std::uint64_t turn = meeting.own->posted.load(std::memory_order_relaxed);
  for (const Stretch& stretch : meeting.incoming) {
    meeting.await(stretch.giver->posted, turn);
    std::memcpy(stretch.target, stretch.source, stretch.bytes);
  }
  meeting.own->collected.store(turn, std::memory_order_release);
  for (const Counters* taker : meeting.takers) meeting.await(taker->collected, turn);
}

}  // namespace parales
